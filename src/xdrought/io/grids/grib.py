"""GRIB, through the optional cfgrib."""

import logging
import warnings
from pathlib import Path

import xarray as xr

from xdrought.core.messages import InputError


def open_grib(path: Path) -> list[xr.Dataset]:
    """A dataset for each group of variables that share their times and levels."""
    try:
        import cfgrib
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"{path} is GRIB, which needs cfgrib; install it with 'pip install cfgrib' (the extra "
            "'grib'), or download the data as NetCDF."
        ) from error
    # A forecast is dated by when it holds, and no index file is left beside the input.
    options = {"time_dims": ("valid_time",), "indexpath": "", "errors": "raise"}
    logger = logging.getLogger("cfgrib")
    level = logger.level
    try:
        logger.setLevel(logging.CRITICAL)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            undecoded = {"decode_times": False, "decode_timedelta": False, "cache": False}
            datasets = cfgrib.open_datasets(str(path), backend_kwargs=options, **undecoded)
    except Exception as error:  # ecCodes has errors of its own, with no common base
        raise InputError(f"{path} cannot be read as GRIB ({error}); download it again.") from error
    finally:
        logger.setLevel(level)
    return [
        each if each["valid_time"].ndim else each.expand_dims("valid_time") for each in datasets
    ]
