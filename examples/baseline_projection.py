"""Score a projection against a baseline of the past.

The projection here is only the record made 3 °C warmer. Put a bias-corrected model run on the same
grid in its place.
"""

import xdrought as xd

rain = xd.open_variable(xd.sample_path("precipitation_grid"))
warmth = xd.open_variable(xd.sample_path("temperature_grid"))
baseline = xd.fit_baseline(rain, warmth, index="spei", scale=12, calibration=(1961, 1990))
baseline.save("baseline.nc", overwrite=True)

for name, temperature in (("record", warmth), ("projection", warmth.copy(data=warmth.data + 3))):
    spei = xd.spei(rain, temperature, baseline=xd.open_baseline("baseline.nc")).compute()
    print(f"In the {name}, {(spei < -1).sum() / spei.count():.0%} of the months are in drought.")
