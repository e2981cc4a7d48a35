"""Reading NetCDF files and Zarr stores."""
