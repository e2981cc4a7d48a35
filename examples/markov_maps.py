"""Markov chains at gauges, and maps of how droughts come and go (Raziei and others 2007)."""

import matplotlib.pyplot as plt

import xdrought as xd

gauges = xd.read_stations(
    xd.sample_path("precipitation_gauges"), locations=xd.sample_path("locations"), units="mm"
)

# 1. The records are checked, and their gaps are filled.
xd.to_table(xd.check_record(gauges)).to_csv("1_record_checks.csv", index=False)
rain = xd.fill_gaps(gauges)["values"]

# 2. SPI, and the share of the region in drought.
spi = xd.spi(rain, scale=[3, 6, 12])
xd.write(xd.class_areas(spi.sel(scale=12)), "2_class_areas.csv", overwrite=True)
xd.plot.index_series(spi.sel(scale=12, station="050848")).figure.savefig("2_spi.png")

# 3. Transitions, equilibrium, and the number and length of spells, by station and scale.
chain = xd.markov_chain(spi, leads=1)
xd.to_table(chain).to_csv("3_chains.csv", index=False)

# 4. Four maps of the dry state, kriged from the gauges.
dry = chain.sel(scale=6, state="dry", from_state="dry", to_state="dry", drop=True)
figure, axes = plt.subplots(2, 2, figsize=(13, 8), layout="constrained")
titles = {
    "transition": "staying dry",
    "equilibrium": "the share of dry months",
    "spells": "the number of dry spells",
    "mean_duration": "their length",
}
for ax, (name, title) in zip(axes.flat, titles.items(), strict=True):
    field = xd.krige(dry[name])["estimate"].assign_attrs(dry[name].attrs)
    xd.plot.field_map(field, gauges=gauges, ax=ax).set_title(f"SPI-6: {title}", loc="left")
    xd.write(field, f"4_{name}.tif", overwrite=True)
figure.savefig("4_maps.png")
