"""From CRU TS files to GeoTIFF. The sample has their layout; give a path or a pattern."""

import xdrought as xd

rain = xd.open_variable(xd.sample_path("precipitation_grid"))
warmth = xd.open_variable(xd.sample_path("temperature_grid"))
spei = xd.spei(rain, warmth, scale=12, calibration=(1961, 1990))

xd.write(spei, "spei.tif", dates="1954:1956", overwrite=True)
xd.write(xd.classify(spei), "classes.tif", dates="1956-12", cloud_optimized=True, overwrite=True)
