"""SPI, SPEI and SPTI at a gauge, as in Jahangir and others (2019), after checking its record."""

import xdrought as xd

rain, warmth = (
    xd.read_stations(xd.sample_path(name), locations=xd.sample_path("locations"), units=units)
    for name, units in (("precipitation_gauges", "mm"), ("temperature_gauges", "degC"))
)
print(xd.check_record(rain)["verdict"].sel(station="050848").item())

rain, warmth = rain.sel(station="050848"), xd.fill_gaps(warmth)["values"].sel(station="050848")
indices = {
    "SPI": xd.spi(rain, scale=12),
    "SPEI": xd.spei(rain, warmth, scale=12),
    "SPTI": xd.spti(rain, warmth, scale=12),
}
comparison = xd.compare_indices(indices)
print(comparison["class_frequency"].to_pandas().T.round(3))
print(comparison["correlation"].to_pandas().round(2))
print(xd.disagreements(indices).head())

xd.plot.node_map(xd.self_organizing_map(indices)).figure.savefig("som.png", bbox_inches="tight")
