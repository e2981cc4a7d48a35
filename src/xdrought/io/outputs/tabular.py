"""Writing CSV: one row for each step and place, or a table as it is."""

import math
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.names import implied_by_companions
from xdrought.conventions.quantities.scales import KIND_SUFFIX, STANDARD, scale_of
from xdrought.conventions.space.coordinates import find_coordinate, find_position, is_grid
from xdrought.conventions.time.axis import holds_dates
from xdrought.conventions.time.stamps import as_datetimes, date_labels
from xdrought.core.messages import InputError, require_whole, warn
from xdrought.core.provenance import declared_step

MOST_ROWS = 50_000_000
_MOST_REPEATS = 50
_MOST_COLUMNS = 10_000
_ROWS = ("scale", "index", "calibration")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def tabulate(dataset: xr.Dataset) -> pd.DataFrame:
    """One table with a column for each variable. Those over fewer dimensions repeat down it."""
    dataset = _with_kinds(_with_directions_named(_with_states_tied(dataset)))
    dimensions = tuple(dict.fromkeys(name for each in dataset.values() for name in each.dims))
    groups: dict[tuple[Hashable, ...], list[Hashable]] = {}
    for name, variable in dataset.data_vars.items():
        groups.setdefault(variable.dims, []).append(name)
    rows, apart = _size(dataset, dimensions), sum(_size(dataset, each) for each in groups)
    if rows <= _MOST_REPEATS * apart:
        groups = {dimensions: list(dataset.data_vars)}
    else:
        warn("The variables run along unrelated dimensions, so the CSV holds a table for each.")
    if sum(_size(dataset, each) for each in groups) > MOST_ROWS:
        raise InputError(
            f"The CSV would have over {MOST_ROWS:,} rows; choose a region or dates, or write .nc."
        )
    dataset = dataset.compute()
    dataset = dataset.assign({name: _in_words(each) for name, each in dataset.data_vars.items()})
    frames = [_rows(dataset[names], dimensions) for dimensions, names in groups.items()]
    frame = pd.concat(frames, ignore_index=True)
    return frame[[*(name for name in frame if name not in dataset.data_vars), *dataset.data_vars]]


def _size(dataset: xr.Dataset, dimensions: tuple[Hashable, ...]) -> int:
    return math.prod(dataset.sizes[each] for each in dimensions)


def _with_states_tied(dataset: xr.Dataset) -> xr.Dataset:
    """What a Markov chain says of a ``state`` goes on the rows that leave it."""
    if not {"state", "from_state"} <= dataset.indexes.keys():
        return dataset
    return dataset.sel(state=dataset["from_state"])


def _with_directions_named(dataset: xr.Dataset) -> xr.Dataset:
    """Without its attributes, an index whose high values are dry would be read upside down."""
    unmarked = [
        name
        for name, each in dataset.items()
        if each.attrs.get("dry") == "high"
        and "flag_values" not in each.attrs
        and scale_of(xr.DataArray(name=name)) is STANDARD
    ]
    return dataset.rename({name: f"{name}_dry_high" for name in unmarked})


def _with_kinds(dataset: xr.Dataset) -> xr.Dataset:
    """An index with a scale of its own is read back by its name, or else by a further column."""
    names = list(map(str, dataset.data_vars))
    for name, each in dataset.data_vars.items():
        bare = xr.DataArray(name=name, attrs=implied_by_companions(str(name), names))
        if (
            "index" in each.attrs
            and "flag_values" not in each.attrs
            and scale_of(bare) != scale_of(each)
        ):
            dataset = dataset.assign(
                {
                    f"{name}{KIND_SUFFIX}": xr.full_like(
                        each, each.attrs["index"], object
                    ).drop_attrs()
                }
            )
    return dataset


def _rows(dataset: xr.Dataset, dimensions: tuple[Hashable, ...]) -> pd.DataFrame:
    """Long rows, without the cells of a grid that are empty throughout."""
    dates = [name for name, each in dataset.coords.items() if holds_dates(each)]
    step = declared_step(dataset)
    dataset = dataset.assign_coords(
        {name: _date_labels(dataset[name].variable, step) for name in dates}
    )
    place = [name for role in ("latitude", "longitude") if (name := find_coordinate(dataset, role))]
    labels = [name for name in ("station", "state") if name in dataset.coords]
    keys = dict.fromkeys([*dates, *dimensions, *place, *labels])
    frame = dataset.expand_dims([] if dimensions else "row").to_dataframe(dimensions or None)
    frame = frame.reset_index()[[*keys, *dataset.data_vars]]
    if not is_grid(dataset):
        return frame
    mapped = [
        name for name, each in dataset.items() if set(dataset[place[0]].dims) <= set(each.dims)
    ]
    filled = frame[mapped].replace("", None).notna().any(axis=1)
    return frame[filled.groupby([frame[name] for name in place]).transform("any")]


def _date_labels(dates: xr.Variable, step: str | None) -> xr.Variable:
    return xr.Variable(dates.dims, np.reshape(date_labels(dates.values.ravel(), step), dates.shape))


def _in_words(data: xr.DataArray) -> xr.DataArray:
    """A CSV has no attributes to explain a code by. Drought classes are ordered, and stay."""
    if "flag_meanings" not in data.attrs or data.attrs["flag_values"][0] != 0:
        return data
    words = np.array([*data.attrs["flag_meanings"].split(), None])
    return data.copy(data=words[data.fillna(-1).values.astype(int)])


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    step = frame.attrs.get("step")
    frame = frame.reset_index() if any(frame.index.names) else frame.copy()
    for name, column in frame.items():
        if len(column) and holds_dates(xr.Variable("row", column.to_numpy())):
            frame[name] = date_labels(column.to_numpy(), step)
        elif not pd.api.types.is_numeric_dtype(column):
            frame[name] = column.map(_inert)
    frame.columns = [_inert(str(name)) for name in frame.columns]
    text = [
        frame.columns,
        *(frame[name].unique() for name in frame.select_dtypes(exclude="number")),
    ]
    plain = all(str(value).isascii() for values in text for value in values)
    # Excel takes a file without the byte-order mark to be in the local code page.
    frame.to_csv(path, index=False, float_format="%.7g", encoding="utf-8" if plain else "utf-8-sig")


def _inert(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value


def to_table(result: xr.Dataset | xr.DataArray) -> pd.DataFrame:
    """Any result as a tidy table, with a row for each place and scale, and for each date if any.

    Every other dimension is spread over columns, as in ``transition_dry_wet``. The indices of
    ``compare_indices`` and the periods of ``compare_calibrations`` keep rows of their own. Codes
    become words, and numbers such as 197203 become dates.

    Parameters
    ----------
    result
        An index, or what ``event_maps``, ``return_periods``, ``markov_chain``, ``compare_indices``,
        ``check_record`` or a like function gives.

    Examples
    --------
    >>> import xdrought as xd
    >>> gauges = xd.read_stations(xd.sample_path("precipitation_gauges"), units="mm")[:, :2]
    >>> table = xd.to_table(xd.event_maps(xd.spi(gauges, scale=[3, 12])))
    >>> len(table), table.columns[:3].tolist()
    (4, ['station', 'scale', 'event_count'])
    """
    if not isinstance(result, xr.Dataset | xr.DataArray):
        raise InputError(f"result is a {type(result).__name__}; give a Dataset or a DataArray.")
    dataset = (
        result.to_dataset(name=result.name or "value")
        if isinstance(result, xr.DataArray)
        else result
    )
    position = find_position(dataset) or ()
    places = dict.fromkeys(
        [*(name for each in position for name in each.dims), "station", "region"]
    )
    dated = [name for name in dataset.dims if holds_dates(dataset[name])]
    rows = [each for each in (*places, *_ROWS, *dated) if each in dataset.dims]
    if _size(dataset, tuple(rows)) > MOST_ROWS:
        raise InputError(f"The table would have over {MOST_ROWS:,} rows; choose a region or dates.")
    columns = xr.Dataset(
        dict(each for variable in dataset.compute().values() for each in _spread(variable, rows))
    )
    labels = [
        name
        for name in ("station", "scale", *(each.name for each in position))
        if name in dataset.coords
    ]
    columns = columns.reset_coords(drop=True).assign_coords(
        {name: dataset[name].variable for name in labels}
    )
    table = columns.expand_dims([] if rows else "row").to_dataframe(rows or None).reset_index()
    table = table[[*dict.fromkeys([*rows, *labels]), *columns.data_vars]]
    table = table.dropna(how="all", subset=list(columns.data_vars)) if is_grid(dataset) else table
    table.attrs = dict(result.attrs)
    return table.reset_index(drop=True)


def _spread(variable: xr.DataArray, rows: list[Any]) -> Iterator[tuple[str, xr.DataArray]]:
    """A column for each combination of the dimensions that are not among the ``rows``."""
    is_date = str(variable.attrs.get("long_name")).endswith((", as YYYYMM", ", as YYYYMMDD"))
    variable = as_datetimes(variable) if is_date else _in_words(variable)
    others = [each for each in variable.dims if each not in rows]
    require_whole(
        f"The number of columns of {variable.name}",
        math.prod(variable.sizes[each] for each in others),
        0,
        _MOST_COLUMNS,
    )
    for place in np.ndindex(*(variable.sizes[each] for each in others)):
        labels = (str(variable[each].values[at]) for each, at in zip(others, place, strict=True))
        column = variable.isel(dict(zip(others, place, strict=True))).reset_coords(drop=True)
        yield "_".join([str(variable.name), *labels]).replace(" ", "_"), column
