"""A study on disk: the curves at the top, where any tool finds them, and the rest in groups.

``evidence`` holds the baseline, the ladders and the record at the study's sites. ``generator``,
``source`` and ``warming`` are the generator, as in a file of its own. A study in the climate of a
year has the evidence on the scale of its curves too, as ``published``. Format 1 is stationary, and
its index stops at −5.
"""

from typing import Any

import numpy as np
import xarray as xr

from xdrought.frequency.design.adjustment import Adjustment
from xdrought.frequency.design.counting import PERIODS, Ladder, Tally
from xdrought.frequency.design.curves import TITLE
from xdrought.frequency.design.evidence import Evidence
from xdrought.frequency.design.history import History
from xdrought.frequency.design.joining import Ranking
from xdrought.frequency.design.records import Region
from xdrought.frequency.design.severity import Measures, Yardstick
from xdrought.frequency.design.water import Water
from xdrought.io.models import read_model, read_part, with_dates, write_model
from xdrought.io.paths import PathLike
from xdrought.synthesis.generator import generator_from_saved

_FORMAT_VERSION = 2
_PAIR = ("window", "area")
_OF_THE_FILE = (
    "xdrought_model",
    "xdrought_format_version",
    "xdrought_parts",
    "history",
    "Conventions",
)


def write_study(
    path: PathLike, curves: xr.Dataset, region: Region, history: History, *, overwrite: bool
) -> None:
    evidence = _evidence_dataset(region, history.evidence)
    parts = {
        "evidence": evidence.assign(record=(("time", "site"), history.values), time=history.stamps),
        "generator": region.generator.to_dataset(),
    } | region.generator._parts
    if (adjustment := history.adjustment) is not None:
        published = _evidence_dataset(region, adjustment.published)
        parts["published"] = published.assign(trend_error=(_PAIR, adjustment.trend_error))
    write_model(curves, path, "study", _FORMAT_VERSION, overwrite=overwrite, parts=parts)


def read_study(path: PathLike) -> tuple[xr.Dataset, Region, History]:
    curves = read_model(path, "study", _FORMAT_VERSION)
    held = with_dates(read_part(path, curves, "evidence"))
    generator = generator_from_saved(read_part(path, curves, "generator"), path, curves)
    region, adjustment = Region(generator, held["site"].values, held["weight"].values), None
    if generator._warming is not None:
        published = read_part(path, curves, "published")
        warming, error = generator._warming.at(region.sites), published["trend_error"].values
        adjustment = Adjustment(warming, _evidence(published, curves, region), error)
    curves.attrs = {key: value for key, value in curves.attrs.items() if key not in _OF_THE_FILE}
    curves.attrs["title"] = TITLE
    record = held["record"].values, held["time"].values, generator.observed.sizes["time"]
    return curves, region, History(_evidence(held, curves, region), *record, adjustment)


def _evidence_dataset(region: Region, evidence: Evidence) -> xr.Dataset:
    yardstick, water, ranking = evidence.yardstick, evidence.water, evidence.ranking
    tallies = [evidence.fitted, evidence.future, *evidence.truths]
    # The first ladder is for the fitted years, the second for others, and the rest are the trials'.
    severity, duration = (
        np.array([getattr(each, name).levels for each in tallies])
        for name in ("severity", "duration")
    )
    variables: dict[str, Any] = {
        "weight": ("site", region.weights),
        "baseline": (("scale", "parameter", "month", "site"), list(yardstick.fits.values())),
        "normal": (("month", "site"), water.variable),
        "rain_normal": (("month", "site"), water.rain),
        "total_area": water.total_area,
        "severity": (("ladder", "period", "window", "area"), severity),
        "duration": (("ladder", "period", "area"), duration),
        "threshold": (_PAIR, ranking.thresholds),
        "log_pair_period": ("period", ranking.ladder.levels[:, 0]),
        "confidence": evidence.confidence,
        "continued": np.int8(yardstick.measures.continued),
    }
    places = {"site": region.sites, "scale": list(yardstick.fits), "period": PERIODS}
    return xr.Dataset(variables, places)


def _evidence(held: xr.Dataset, curves: xr.Dataset, region: Region) -> Evidence:
    windows = curves["window"].values.astype(np.int64)
    measures = Measures(windows, curves["area"].values, region.index, bool(held.get("continued")))
    fits = dict(zip(held["scale"].values.tolist(), held["baseline"].values, strict=True))
    ladders = zip(held["severity"].values, held["duration"].values, strict=True)
    fitted, future, *truths = (Tally(Ladder(one), Ladder(other)) for one, other in ladders)
    return Evidence(
        Yardstick(measures, region.weights, fits),
        Water(held["normal"].values, held["rain_normal"].values, held["total_area"].item()),
        fitted,
        future,
        truths,
        Ranking(held["threshold"].values, Ladder(held["log_pair_period"].values[:, None])),
        held["confidence"].item(),
        float(curves.attrs["observed_years"]),
    )
