"""GRIB, through the optional cfgrib and its ecCodes.

cfgrib dates a statistic by the end of its period, and takes the first of two messages for one time.
So the messages are listed here first, with the period that each one states.

Where one name has both means and instants, they become prate_avg and prate_instant, say.
"""

import logging
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.names import choose_variable
from xdrought.conventions.time.stamps import repetition
from xdrought.core.messages import InputError, detail, note, warn
from xdrought.core.threads import ignoring
from xdrought.io.temporary import new_folder

_GROUP = ["paramId", "stepType", "typeOfLevel"]
_FIELD = [*_GROUP, "level", "number", "end"]
_OVER_A_PERIOD = ("avg", "accum", "max", "min")
_DECODER = """
import contextlib, sys, cfgrib
with contextlib.suppress(ImportError, OSError, ValueError):
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (2**32, 2**32))
for name in sys.stdin.buffer.read().decode().splitlines():
    for place, (_, message) in enumerate(cfgrib.FileStream(name, errors="raise").items()):
        message["values"], message.get("validityDate"), message.get("paramId")
        if not place:
            message.get("latitudes"), message.get("distinctLatitudes")
    print(end="\\0", flush=True)
"""
_PATIENCE, _SLOWEST_BYTES_A_SECOND = 60, 10**5
_DECODED: set[tuple[Path, int, int]] = set()
_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)


def require_decodable(paths: list[Path]) -> None:
    """A damaged message can make ecCodes end or hang the process, so another decodes them first."""
    unseen = [each for each in paths if _version(each) not in _DECODED]
    if not unseen:
        return
    with _explained(unseen[0]):
        names = "\n".join(map(str, unseen)).encode()
        patience = _PATIENCE + sum(each.stat().st_size for each in unseen) / _SLOWEST_BYTES_A_SECOND
        try:
            done = subprocess.run(
                [sys.executable, "-c", _DECODER], input=names, capture_output=True, timeout=patience
            ).stdout
        except subprocess.TimeoutExpired as late:
            done = late.stdout or b""
    if (whole := done.count(b"\0")) < len(unseen):
        raise InputError(
            f"{unseen[whole]} cannot be read as GRIB: it is damaged; download it again."
        )
    _DECODED.update(map(_version, unseen))


def _version(path: Path) -> tuple[Path, int, int]:
    return path.resolve(), path.stat().st_mtime_ns, path.stat().st_size


def open_grib(
    path: Path, variable: str | None, role: str | None, newer_wins: bool
) -> list[xr.Dataset]:
    """The variable, with a dataset for each kind of step that it comes in."""
    with _explained(path):
        messages = _named(pd.DataFrame(_messages(path)))
        detail("Layout", f"GRIB, with {len(messages):,} messages")
        for name, own in messages.groupby("name", sort=False):
            kinds = " and ".join(own["stepType"].unique())
            detail("Holds", f"{name}: {own['title'].iloc[0]}, in {own['units'].iloc[0]}; {kinds}")
        names = messages["name"].unique().tolist()
        means = [
            each
            for each in names
            if each.removesuffix("_instant") + "_avg" not in names or "_instant" not in each
        ]
        chosen = choose_variable(names if variable else means, variable, role, path)
        if variable is None and len(means) == 1 < len(names):
            note(f"{path}: {chosen} is taken, and not the instants; variable= chooses those.")
        messages = messages[messages["name"] == chosen]
        repeated = messages.duplicated(_FIELD, keep="last")
        source = _without(path, messages, repeated, newer_wins) if repeated.any() else path
        groups = messages[~repeated].groupby(_GROUP, sort=False)
        return [_dated(_opened(source, own), own, path) for _, own in groups]


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        import cfgrib  # noqa: F401
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"{path} is GRIB, which needs cfgrib; install it with 'pip install cfgrib' (the extra "
            "'grib'), or download the data as NetCDF."
        ) from error
    logger = logging.getLogger("cfgrib")
    level = logger.level
    try:
        logger.setLevel(logging.CRITICAL)
        with ignoring(FutureWarning):
            yield
    except (InputError, Warning):
        raise
    except Exception as error:  # ecCodes has errors of its own, with no common base
        raise InputError(f"{path} cannot be read as GRIB ({error}); download it again.") from error
    finally:
        logger.setLevel(level)


def _messages(path: Path) -> Iterator[dict[str, Any]]:
    import cfgrib

    for _, message in cfgrib.FileStream(str(path), errors="raise").items():
        keys = (*_GROUP, "level", "units", "centre", "offset", "totalLength")
        name = message.get("cfVarName")
        yield (
            {key: message.get(key) for key in keys}
            | _period(message)
            | {
                "name": message["shortName"] if name in (None, "unknown", "undef") else name,
                "title": message.get("name"),
                "number": message.get("number") or 0,
                "spacing": message.get("iDirectionIncrementInDegrees"),
            }
        )


def _period(message: Any) -> dict[str, pd.Timestamp]:
    """A seasonal forecast's monthly mean has only the end of its month, and the month's number."""
    end = pd.Timestamp(f"{message['validityDate']:08d} {message['validityTime']:04d}")
    if month := message.get("verifyingMonth"):
        return {"start": pd.Timestamp(f"{month}01"), "end": end}
    if message["stepType"] not in _OVER_A_PERIOD:
        return {"start": end, "end": end}
    message["stepUnits"] = 1
    return {"start": end - _HOUR * (message["endStep:int"] - message["startStep:int"]), "end": end}


def _named(messages: pd.DataFrame) -> pd.DataFrame:
    """Kinds of one variable that overlap in time get names of their own, as prate_avg."""
    for key in _GROUP[:0:-1]:
        for _, own in messages.groupby("name"):
            spans = own.groupby(key)["end"].agg(["min", "max"]).sort_values("min")
            if (spans["min"].to_numpy()[1:] <= spans["max"].to_numpy()[:-1]).any():
                messages.loc[own.index, "name"] += "_" + own[key]
    return messages


def _without(path: Path, messages: pd.DataFrame, repeated: pd.Series, newer_wins: bool) -> Path:
    """A copy of the variable's messages, with the last for each time."""
    starts = messages.loc[repeated, "start"]
    first = f"{starts.min():%Y-%m-%d %H:%M}".removesuffix(" 00:00").removesuffix("-01")
    if not newer_wins:
        raise repetition(path.name, first)
    note(f"{path.name}: later messages revise {len(starts):,} earlier ones, from {first}.")
    copy = new_folder(f"{path.parent}/") / path.name
    with path.open("rb") as whole, copy.open("wb") as kept:
        for offset, length in messages.loc[~repeated, ["offset", "totalLength"]].to_numpy(int):
            whole.seek(offset)
            kept.write(whole.read(length))
    return copy


def _opened(path: Path, messages: pd.DataFrame) -> xr.Dataset:
    import cfgrib

    # No index file is left beside the input.
    options = {"time_dims": ("valid_time",), "indexpath": "", "errors": "raise"}
    options["filter_by_keys"] = messages[_GROUP].to_dict("records")[0]
    undecoded = {"decode_times": False, "decode_timedelta": False, "cache": False}
    dataset = cfgrib.open_dataset(str(path), backend_kwargs=options, **undecoded)
    return dataset if dataset["valid_time"].ndim else dataset.expand_dims("valid_time")


def _dated(dataset: xr.Dataset, messages: pd.DataFrame, path: Path) -> xr.Dataset:
    """By the start of each message's period."""
    periods = messages.drop_duplicates("end").sort_values("end")
    lengths = periods["end"] - periods["start"]
    if not (lengths > pd.Timedelta(0)).any() or _is_era5(periods, lengths):
        return dataset
    _require_one_after_another(periods, lengths, path)
    seconds = (periods["start"] - pd.Timestamp(0)).dt.total_seconds().to_numpy(np.int64)
    dated = dataset.assign_coords(valid_time=("valid_time", seconds, dataset["valid_time"].attrs))
    for each in dated.data_vars.values():
        each.attrs |= {"accumulation": "stated"}
        each.attrs |= {"step": "day"} if lengths.tolist() == [_DAY] else {}
    return dated


def _is_era5(periods: pd.DataFrame, lengths: pd.Series) -> bool:
    """Its hours, or those of ERA5-Land since midnight, which are known in every format."""
    first = periods.iloc[0]
    if first["centre"] != "ecmf" or first["stepType"] != "accum":
        return False
    from_midnight = (periods["start"] == periods["start"].dt.normalize()).all()
    on_land = abs((first["spacing"] or 0) - 0.1) < 1e-3 and from_midnight
    return bool(lengths.max() <= (_DAY if on_land else _HOUR))


def _require_one_after_another(periods: pd.DataFrame, lengths: pd.Series, path: Path) -> None:
    gaps = periods["start"].to_numpy()[1:] - periods["end"].to_numpy()[:-1]
    if (gaps < np.timedelta64(0)).any():
        raise InputError(
            f"{path} holds a forecast's running totals or means, whose periods overlap. Take the "
            "differences of its steps, or download daily or monthly values."
        )
    if len(gaps) and (gaps > np.timedelta64(0)).all():
        hours = lengths.max() / _HOUR
        text = f"{path.name} covers only {hours:g} of each {hours + gaps.min() / _HOUR:g} hours"
        if periods["stepType"].iloc[0] == "accum":
            raise InputError(f"{text}, so its totals cannot be added up; download all the steps.")
        warn(f"{text}, which are taken to stand for all.")
