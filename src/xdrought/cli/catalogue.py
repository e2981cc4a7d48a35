"""Every command under the question that it answers, with the example that ends its help."""

import click

from xdrought.cli import (
    change,
    demo,
    diagnostics,
    evaporation,
    events,
    indices,
    info,
    monitoring,
    outlooks,
    planning,
    regional,
    spatial,
    study,
)

_GAUGES = "rain.csv --locations stations.csv --units mm"
_DISTRICTS = "--regions districts.geojson --by name"
CATALOGUE: dict[str, dict[click.Command, str]] = {
    "Start here": {demo.demo: "-o demo", demo.sample: "-o colorado", info.info: "pre.nc"},
    "How dry is it?": {
        indices.spi: "pre.nc --scale 3 --scale 12 -o spi.nc",
        indices.spei: "pre.nc --temperature tmp.nc --scale 12 --dates 1956 -o spei.tif",
        indices.spti: "pre.nc --temperature tmp.nc --dates 1956-09 -o spti.png",
        indices.palmer: "pre.nc --temperature tmp.nc --capacity 150 -o palmer.nc",
        indices.ssi: "flow.csv --scale 3 -o ssi.csv",
        indices.sgi: "heads.csv -o sgi.csv",
        indices.eddi: "pet.nc --scale 3 -o eddi.nc",
        indices.standardize: "tmp.nc --scale 3 --dry high -o heat.nc",
        indices.percent_of_normal: "pre.nc --scale 12 --dates last -o percent.tif",
        indices.deciles: f"{_GAUGES} --dates 1956 -o deciles.csv",
        evaporation.penman_monteith: "tmn.nc tmx.nc vap.nc cld.nc --elevation 600 -o pet.nc",
        events.events: "spi.nc --variable spi_12 --end-threshold 0 -o droughts.csv",
        events.track: "spi.nc --variable spi_12 --figure worst.png -o tracks.csv",
    },
    "How rare is it, and what should we plan for?": {
        regional.saf: "pre.nc --date 1956 -o study",
        study.study: "study/study.nc --date 1977-02 -o droughts.csv",
        planning.season: f"pre.nc {_DISTRICTS} --months 7-9 --trigger 10 -o triggers.csv",
        events.return_periods: "spi.nc --variable spi_12 --region=-106,39,-105,40 -o periods.csv",
        regional.synthesize: "pre.nc --years 100 --seed 1 -o synthetic.nc",
    },
    "Where do we stand this month, and what comes next?": {
        monitoring.bulletin: f"pre.nc {_DISTRICTS} --date 1956-09 -o bulletin",
        monitoring.outlook: f"pre.nc {_DISTRICTS} --ahead 3 -o outlook.csv",
        monitoring.class_areas: f"spi.nc --variable spi_3 {_DISTRICTS} --or-worse -o areas.csv",
        monitoring.zonal_means: f"pre.nc {_DISTRICTS} -o means.csv",
        outlooks.forecast: f"{_GAUGES} --select station=050848 --trees 100 -o forecast.csv",
        outlooks.markov: "spi.nc --variable spi_3 --region=-106,39,-105,40 -o chain.csv",
    },
    "Will it get worse?": {
        change.change: 'pre.nc --reference "pr*historical*.nc" --future "pr*ssp245*.nc" -o change',
    },
    "Can the record be trusted, and how does it vary?": {
        diagnostics.check: f"{_GAUGES} --filled filled.csv -o checks.csv",
        diagnostics.compare: "pre.nc --gauges rain.csv --locations stations.csv -o scores.csv",
        spatial.krige: f"{_GAUGES} --dates 1956-07 --resolution 0.25 -o rain.tif",
        spatial.eof: "spi.nc --variable spi_12 --modes 4 --zones 3 --figure modes.png -o modes.nc",
    },
}
