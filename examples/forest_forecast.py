"""A random forest on seasonal and on monthly SPI, as in Torabi and others (2021)."""

import xdrought as xd

boulder = xd.read_stations(xd.sample_path("precipitation_gauges"), units="mm").sel(station="050848")

# Seasons share no rain with each other, so this is the hard test.
print(xd.forecast_index(boulder, scale=3, overlapping=False))

# Next month's SPI-3 holds two months that have already fallen, so every model looks skilful.
monthly = xd.forecast_index(boulder, scale=3, lead=1)
print(monthly)
xd.plot.forecast_series(monthly.predictions).figure.savefig("forecast.png")
