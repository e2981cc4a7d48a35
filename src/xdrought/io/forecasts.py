"""Seasonal forecasts: ensembles in the layouts of Copernicus and the IRI, and tercile chances."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.names import role_of
from xdrought.conventions.quantities.units import Unit, parse_unit
from xdrought.conventions.space.coordinates import find_position
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.stamps import days_into_month, decode, make_stamps, month_numbers
from xdrought.conventions.time.steps import Months
from xdrought.core.messages import InputError, listing, note, require_whole, warn
from xdrought.io.archives import data_files
from xdrought.io.grids.datasets import open_dataset
from xdrought.io.grids.formats import format_in
from xdrought.io.paths import PathLike, find_files

_TERCILES = ("below", "normal", "above")
_NAMES = {
    "start": ("indexing_time", "forecast_reference_time", "s", "start", "init", "init_time"),
    "lead": ("forecastmonth", "leadtime_month", "l", "lead", "forecast_period", "step"),
    "member": ("number", "m", "member", "realization", "ens", "ensemble"),
    "time": ("time", "valid_time", "t"),
}
_DAYS = {"day": 1, "hour": 1 / 24, "minute": 1 / 1440, "second": 1 / 86_400}
# No region has so many mm in an average month.
_WETTEST = 2000
_GIVE_UNITS = "give units= (--forecast-units)"
_MOST_VALUES = 10**9
# These come in the units of rain.
_OTHER_WATER = "evapo|runoff|snow"


@georeferenced
def open_forecast(
    source: PathLike | Iterable[PathLike],
    variable: str | None = None,
    *,
    units: str | None = None,
    start_month: int | None = None,
) -> Any:
    """Read a seasonal forecast or its hindcasts, for ``drought_outlook``.

    An ensemble becomes totals in mm over (start, lead, member, map). Lead 1 is the month of the
    start, and the coordinate ``months`` says how many each lead spans. **It is not corrected for
    the model's bias.** Tercile chances become a Dataset of ``below``, ``normal`` and ``above``,
    over the first month of each season.

    Parameters
    ----------
    source
        NetCDF files of Copernicus, monthly or daily, or of the IRI Data Library; or tercile chances
        as NetCDF or in the text format of the Climate Predictability Tool.
    variable
        Its name; by default any terciles, or else the rain.
    units
        The true units, such as "mm/day"; "mm" is the total of each lead.
    start_month
        From 1 to 12, for a file that gives only the dates that are forecast. By default the first
        of those.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xdrought as xd
    >>> axes = {"S": ("S", [376.0], {"units": "months since 1960-01-01"}), "L": [0.5, 1.5]}
    >>> xr.DataArray([[2.0, 3.0]], axes, name="prec", attrs={"units": "mm/day"}).to_netcdf("f.nc")
    >>> xd.open_forecast("f.nc").sel(start="1991-05").values.ravel()
    array([62., 90.], dtype=float32)
    """
    if start_month is not None:
        require_whole("start_month", start_month, 1, 12)
    parts = [_read(each, variable, units, start_month) for each in data_files(find_files(source))]
    along = "time" if isinstance(parts[0], xr.Dataset) else "start"
    if len(parts) == 1:
        return parts[0]
    try:
        parts = list(xr.align(*parts, join="exact", exclude=[along, "member", "lead"]))
        joined = xr.concat(parts, along, join="outer", coords="different", compat="no_conflicts")
    except (ValueError, TypeError) as error:
        raise InputError("The forecast's files are of different grids or kinds.") from error
    if joined.indexes[along].has_duplicates:
        raise InputError("The forecast's files hold a start more than once; give one model's.")
    return joined.sortby(along)


def _read(path: Path, variable: str | None, units: str | None, start: int | None) -> Any:
    if path.is_file():
        with path.open("rb") as file:
            if b"cpt:" in file.read(200):
                return _from_text(path)
        if format_in(path) == "GRIB":
            raise InputError(f"{path} is GRIB; download the forecast as NetCDF.")
    dataset = open_dataset(path)
    dataset = dataset.set_coords([n for n in ("latitude", "longitude") if n in dataset.data_vars])
    if variable is None and set(_TERCILES) <= set(dataset):
        return _terciles(dataset)
    data = _chosen(dataset, variable, path)
    if data.size > _MOST_VALUES:
        raise InputError(f"{path} has over {_MOST_VALUES:,} values; download a smaller region.")
    text = units or str(data.attrs.get("units", ""))
    unit = parse_unit(re.sub(r"^m of water.*", "m", text))
    data = _with_roles(data.astype(np.float32).compute(), path)
    data = _by_start_and_lead(data, start, unit, path)
    return _in_millimetres(data.transpose("start", "lead", "member", ...), text, unit, path)


def _chosen(dataset: xr.Dataset, variable: str | None, path: Path) -> xr.DataArray:
    names = [str(name) for name, each in dataset.items() if each.ndim and "bnds" not in str(name)]
    rain = [
        name
        for name in names
        if role_of(name) == "precipitation" or re.match(r"tprate|prate|prec", name.lower())
    ]
    found = [variable] if variable in names else [] if variable else rain or names
    if len(found) != 1:
        raise InputError(f"{path} holds {listing(names)}; name the rain with variable=.")
    meaning = str(dataset[found[0]].attrs.get("long_name", ""))
    if found[0] not in rain and re.search(_OTHER_WATER, meaning, re.IGNORECASE):
        raise InputError(f"{path} holds {meaning} as {found[0]}; give the forecast of the rain.")
    return dataset[found[0]]


def _with_roles(data: xr.DataArray, path: Path) -> xr.DataArray:
    """With the dimensions start, lead and member, or time and member, and a map."""
    position, roles = find_position(data) or (), {}
    lower = {str(name).lower(): name for name in {*data.dims, *data.coords}}
    for role, names in _NAMES.items():
        if found := [lower[n] for n in names if n in lower and data[lower[n]].ndim <= 1]:
            roles[role] = found[0]
    if "lead" in roles and (time := roles.pop("time", None)) and "start" not in roles:
        roles["start"] = time
    if not ({"start", "lead"} <= roles.keys() or "time" in roles):
        raise InputError(f"{path} has no start and lead, and no dates; give a seasonal forecast.")
    kept = {*roles.values(), *(each.name for each in position)}
    data = data.drop_vars([name for name in data.coords if name not in kept])
    data = data.rename({name: role for role, name in roles.items() if name != role})
    for role in (*roles, "member"):
        if role not in data.dims and (role != "start" or "lead" in roles):
            along = data[role].dims if role in data.coords else ()
            data = data.swap_dims({along[0]: role}) if along else data.expand_dims(role)
    placed = {name for each in position for name in each.dims}
    if others := [each for each in data.dims if each not in {*_NAMES, *placed}]:
        if any(data.sizes[each] > 1 for each in others):
            raise InputError(f"{path} also runs over {listing(others)}; keep one of each.")
        data = data.squeeze(others)
    return data.assign_coords(member=np.arange(data.sizes["member"]))


def _by_start_and_lead(
    data: xr.DataArray, start: int | None, unit: Unit | None, path: Path
) -> xr.DataArray:
    if "time" in data.dims:
        return _from_dates(data, start, unit, path)
    stamps, lead = decode(data["start"].values, data["start"].attrs), data["lead"]
    # A lagged ensemble starts in the last days of the month before.
    starts = month_numbers(stamps) + (days_into_month(stamps) >= 20)
    said = str(lead.attrs.get("units", "")).lower()
    if days := next((size for name, size in _DAYS.items() if said.startswith(name)), None):
        parts = (
            _from_days(data[{"start": n}].rename(lead="day"), lead.values * days, first, unit, path)
            for n, first in enumerate(starts)
        )
        return xr.concat(list(parts), "start", join="outer", coords="different", compat="equals")
    # The IRI gives the middle of each lead, in months from the start.
    centred = "pointwidth" in lead.attrs or (lead.values % 1).any()
    width = float(lead.attrs.get("pointwidth", 1)) or 1
    first = lead.values - width / 2 + 1 if centred else lead.values + (lead.values.min() == 0)
    if (first % 1).any() or first.min() < 1 or width % 1:
        raise InputError(f"{path} has the leads {listing(lead.values)}, which are no whole months.")
    return _labelled(data, starts, first, int(width))


def _labelled(
    data: xr.DataArray, starts: np.ndarray, leads: np.ndarray, width: int
) -> xr.DataArray:
    return data.assign_coords(
        start=make_stamps(starts, "standard", np.ones_like(starts)),
        lead=("lead", leads.astype(int), {"long_name": "first month; 1 is that of the start"}),
        months=("lead", np.full(len(leads), width)),
    )


def _from_dates(
    data: xr.DataArray, start: int | None, unit: Unit | None, path: Path
) -> xr.DataArray:
    stamps = decode(data["time"].values, data["time"].attrs)
    numbers = month_numbers(stamps)
    if "start" in data.coords and not data["start"].ndim:
        start = int(
            month_numbers(decode(data["start"].values[None], data["start"].attrs))[0] % 12 + 1
        )
    data = data.drop_vars("start", errors="ignore")
    if start is None:
        if np.ptp(numbers) > 12:
            raise InputError(f"{path} does not say when its forecasts start; give start_month=.")
        start = int(numbers[0] % 12 + 1)
        note(f"{path.name} gives no start, so it is taken as the 1st of its first month.")
    starts = numbers - (numbers - start + 1) % 12
    if len(np.unique(numbers)) < len(numbers):
        span = Months(starts[0], np.ptp(numbers) + 13)
        days = np.r_[0, span.days.cumsum()][numbers - starts[0]] + days_into_month(stamps)
        return _from_days(data.rename(time="day"), days, starts[0], unit, path)
    pairs = data.drop_vars("time").assign_coords(
        start=("time", starts), lead=("time", numbers - starts + 1)
    )
    spread = pairs.set_index(time=["start", "lead"]).unstack("time")
    return _labelled(spread, spread["start"].values, spread["lead"].values, 1)


def _from_days(
    data: xr.DataArray, days: np.ndarray, start: int, unit: Unit | None, path: Path
) -> xr.DataArray:
    """Whole months, from totals that accumulate over so many ``days`` since the start."""
    data, ends = data.drop_vars(["day", "start"], errors="ignore"), Months(start, 13).days.cumsum()
    steps = [int(np.argmax(np.isclose(days, end))) for end in ends if np.isclose(days, end).any()]
    rising = not (data.diff("day") < -1e-3 * abs(data).max()).any()
    if (
        not steps
        or not np.isclose(days[steps[0]], ends[0])
        or not rising
        or (unit and unit.period != "step")
    ):
        raise InputError(
            f"{path} has steps under a month that are not rain accumulated since the 1st of a "
            "month; give the monthly forecast of the rain."
        )
    totals = data.isel(day=steps).rename(day="lead")
    totals = (totals - totals.shift(lead=1, fill_value=0)).clip(0).assign_attrs(data.attrs)
    return _labelled(totals.expand_dims("start"), np.array([start]), np.arange(len(steps)) + 1, 1)


def _in_millimetres(data: xr.DataArray, text: str, unit: Unit | None, path: Path) -> xr.DataArray:
    if unit is None and not text:
        warn(f"{path} states no units, so its values are taken as totals in mm; {_GIVE_UNITS}.")
        unit = Unit("mm", 1.0)
    if unit is None or unit.standard != "mm":
        warn(f"{path} holds {data.name} in {text}, which is not rain. An outlook cannot use it.")
        return data.drop_attrs(deep=False).assign_attrs(units=text)
    first = month_numbers(data["start"].values)[:, None] + data["lead"].values - 1
    months = data["months"].fillna(1).values.astype(int)
    elapsed = np.r_[0, Months(first.min(), np.ptp(first) + months.max()).days.cumsum()]
    days = elapsed[first - first.min() + months] - elapsed[first - first.min()]
    lengths = {"day": days, "month": months + 0 * days}.get(unit.period, np.ones_like(days))
    totals = data * xr.DataArray(unit.factor * lengths, dims=("start", "lead")).astype(np.float32)
    if (mean := float(totals.mean()) / months.mean()) > _WETTEST and unit.period == "day":
        warn(
            f"As {text}, {path.name} would hold {mean:,.0f} mm a month. Its values are taken as "
            f"the totals of each lead instead; {_GIVE_UNITS} to settle it."
        )
        totals = data
    about = {"long_name": "forecast rain, with the model's bias", "units": "mm"}
    return totals.rename("precipitation").drop_attrs(deep=False).assign_attrs(about)


def _terciles(dataset: xr.Dataset) -> xr.Dataset:
    found = dataset[list(_TERCILES)].compute()
    if "time" not in found.coords:
        return found
    return found.assign_coords(
        time=(
            found["time"].dims,
            decode(np.ravel(found["time"]), found["time"].attrs).reshape(found["time"].shape),
        )
    )


def _from_text(path: Path) -> xr.Dataset:
    """A block for each season and category. A tag that a block lacks is that of the one before."""
    tags: dict[str, str] = {}
    maps: dict[tuple[int, int], xr.DataArray] = {}
    try:
        for block in re.split(r"^(?=cpt:)", path.read_text("latin-1"), flags=re.MULTILINE)[1:]:
            head, *lines = (each for each in block.splitlines() if each.strip())
            tags |= dict(re.findall(r"cpt:(\w+)=([^,]*)", head))
            if lines:
                first, months = _season(tags["T"].strip())
                rows = np.array([each.split() for each in lines[1:]], float)
                axes = [("lat", rows[:, 0]), ("lon", np.array(lines[0].split(), float))]
                field = xr.DataArray(rows[:, 1:], axes)
                maps[first, int(tags["C"])] = field.where(field != float(tags.get("missing", -1)))
        firsts = np.unique([first for first, _ in maps])
        found = {
            name: xr.concat([maps[first, code] for first in firsts], "time", join="exact")
            for code, name in enumerate(_TERCILES, 1)
        }
    except (KeyError, ValueError, IndexError) as error:
        raise InputError(
            f"{path} does not hold three categories on a grid, or is cut short."
        ) from error
    note(f"In {path.name}, category 1 is taken as below normal, as that format has it.")
    stamps = make_stamps(firsts, "standard", np.ones_like(firsts))
    return xr.Dataset(found, {"time": stamps, "months": months})


def _season(text: str) -> tuple[int, int]:
    """The first month and the length of 1980-06/08, 1980-12/1981-02 or 1980-06."""
    first, _, last = text.partition("/")
    year, month = map(int, first.split("-")[:2])
    return 12 * year + month - 1, (int((last or first).split("-")[-1]) - month) % 12 + 1
