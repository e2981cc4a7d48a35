"""Files in and out: NetCDF, Zarr, GeoTIFF, station tables, saved models, the sample."""
