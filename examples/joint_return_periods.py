"""Copula return periods, and the effect of a record's length (Naderi and others 2021)."""

import xdrought as xd

boulder = xd.read_stations(xd.sample_path("precipitation_gauges"), units="mm").sel(station="050848")
model = xd.fit_joint(xd.spi(boulder, scale=6))
print(model)
print(model.copulas.round(3))

periods = model.return_periods(duration=6, severity=9, resamples=199)
print(periods.to_pandas().filter(like="period_and").round())

study = xd.compare_calibrations(
    boulder, (1931, 1997), (1961, 1997), scale=6, duration=6, severity=9
)
print(f"37 years in place of 67 change the class of {study['share_different']:.0%} of the months.")
print(study["return_period_and"].to_pandas().round())

xd.plot.return_period_contours(model).figure.savefig("contours.png")
