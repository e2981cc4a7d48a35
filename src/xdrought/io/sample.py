"""The sample data that ship with the package."""

from pathlib import Path

from xdrought.core.messages import require_choice

_FILES = {
    "precipitation_grid": "colorado.1931.1997.pre.nc",
    "temperature_grid": "colorado.1931.1997.tmp.nc",
    "precipitation_gauges": "precipitation_mm.csv",
    "temperature_gauges": "temperature_degc.csv",
    "locations": "stations.csv",
    "districts": "districts.geojson",
    "counties": "colorado_counties.geojson",
    "elevation": "colorado_elevation.nc",
    "nino34": "nino34.txt",
    "southwest": "southwest.1895.2022.nc",
    "global_temperature": "global_temperature.csv",
}
# As the manual calls them.
SHORT_NAMES = {
    "pre.nc": "precipitation_grid",
    "tmp.nc": "temperature_grid",
    "rain.csv": "precipitation_gauges",
    "temperature.csv": "temperature_gauges",
    "stations.csv": "locations",
    "districts.geojson": "districts",
    "counties.geojson": "counties",
    "elevation.nc": "elevation",
    "nino34.txt": "nino34",
    "southwest.nc": "southwest",
}
CREDIT = (
    "Colorado, 1931–1997: the United States cooperative observer network, as compiled at NCAR "
    "and distributed as COmonthlyMet in the R package fields."
)
FURTHER_CREDITS = (
    "The Southwest of the United States, 1895–2022: NOAA's nClimDiv. Counties: US Census Bureau. "
    "Elevation: PRISM, Oregon State University. Niño 3.4: NOAA CPC."
)


def sample_path(name: str) -> Path:
    """The path of a sample file.

    The README beside the files gives their credit.

    Parameters
    ----------
    name
        For Colorado in 1931–1997: "precipitation_grid", "temperature_grid",
        "precipitation_gauges", "temperature_gauges", "locations", "counties", "elevation", or six
        boxes as "districts". "nino34" is that climate index. "southwest" has
        the rain and temperature of six US states in 1895–2022, and "global_temperature" the
        global mean of each year.

    Examples
    --------
    >>> import xdrought as xd
    >>> xd.sample_path("locations").name
    'stations.csv'
    """
    require_choice("The sample's name", name, _FILES)
    return Path(__file__).parent / "sample_data" / _FILES[name]
