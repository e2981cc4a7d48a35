"""The same calls on a dask cluster: here of two local processes."""

from distributed import Client

import xdrought as xd

# Worker processes import this file again, so the work must stand under this test.
if __name__ == "__main__":
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None):
        rain = xd.open_variable(xd.sample_path("precipitation_grid")).chunk(lat=5)
        xd.write(xd.spi(rain, scale=[3, 12]), "spi.zarr", overwrite=True)
