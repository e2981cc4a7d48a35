"""SPI, SPEI and SPTI at gauges, and a self-organising map (Jahangir and others 2019)."""

import matplotlib.pyplot as plt

import xdrought as xd

rain, warmth = (
    xd.read_stations(xd.sample_path(name), locations=xd.sample_path("locations"), units=units)
    for name, units in (("precipitation_gauges", "mm"), ("temperature_gauges", "degC"))
)

# 1. The records are checked, and their gaps are filled.
xd.to_table(xd.check_record(rain)).to_csv("1_record_checks.csv", index=False)
stations = ["050848", "053488", "054834"]
rain, warmth = (xd.fill_gaps(each)["values"].sel(station=stations) for each in (rain, warmth))

# 2. The three indices.
indices = {
    "SPI": xd.spi(rain, scale=12),
    "SPEI": xd.spei(rain, warmth, scale=12),
    "SPTI": xd.spti(rain, warmth, scale=12),
}
boulder = {name: each.sel(station="050848") for name, each in indices.items()}
figure, axes = plt.subplots(3, figsize=(10, 7), sharex=True, layout="constrained")
for ax, index in zip(axes, boulder.values(), strict=True):
    xd.plot.index_series(index, ax=ax)
figure.savefig("2_indices.png")

# 3. The frequency of each class, the worst month, the driest spell, and the agreement.
comparison = xd.compare_indices(indices)
xd.to_table(comparison).to_csv("3_comparison.csv", index=False)
xd.write(xd.disagreements(indices), "3_disagreements.csv", overwrite=True)
xd.plot.class_frequencies(comparison).figure.savefig("3_classes.png")

# 4. A map of 8 by 10 nodes, read through the distances between neighbours.
xd.plot.node_map(xd.self_organizing_map(boulder)).figure.savefig("4_som.png", bbox_inches="tight")
