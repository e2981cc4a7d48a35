"""Markov chains of the drought states of a labelled index."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.classes import CLASS_NAMES
from xdrought.conventions.quantities.scales import IndexScale
from xdrought.conventions.record import interpret_departures, require_array, require_free_names
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.steps import MONTHS, MONTHS_OR_LONGER, Steps, Year, month_label
from xdrought.core.chunking import along_time
from xdrought.core.kernels import as_rows, cells_with_data
from xdrought.core.messages import InputError, require_choice, require_whole, warn, warn_count
from xdrought.core.provenance import provenance
from xdrought.events.seasons import never_indexed_by_site
from xdrought.outlook import chains
from xdrought.statistics.agreement import ratio

_STATES = {3: ["dry", "normal", "wet"], 7: list(CLASS_NAMES.values())}
_PARTS = {
    "transition": (("season", "from_state", "to_state"), "chance of the next month's state"),
    "transition_count": (("season", "from_state", "to_state"), "number of transitions"),
    "equilibrium": (("season", "state"), "long-run share of the months"),
    "spells": (("state",), "expected number of spells in the record"),
    "mean_duration": (("state",), "mean duration of a spell, in months"),
    "recovery_time": (("season", "state"), "mean months until a state that is not dry"),
    "outlook": (("lead", "state"), "chance of the state, months after the record's last"),
}
_FEWEST_FOR_A_ROW = 5
_LONGEST_LEAD = 12_000


@georeferenced
def markov_chain(
    index: xr.DataArray, *, states: int = 3, seasons: str | None = None, leads: int = 6
) -> xr.Dataset:
    """A first-order Markov chain at each place (Raziei and others 2007), lazy if the index is.

    It holds ``transition`` over (from_state, to_state), from dry to wet, and its counts; each
    state's ``equilibrium``, number of ``spells``, their ``mean_duration``, and for dry states the
    ``recovery_time``; and the ``outlook`` for ``leads`` months after the last one.

    No transition is counted across a gap, and a season that never has an index ends every spell.
    A state that was never left has a missing row; where the chain needs one, it takes that of all
    seasons, or else the states' overall shares.

    Parameters
    ----------
    index
        A drought index by month, season or year: a series, stations or a grid.
    states
        3 for dry (below −0.5), normal and wet (above 0.5); 7 for the classes of ``classify``.
        For Palmer's indices normal is within ±1, for a percent of normal 80 to 120, and for deciles
        4 to 7. A high EDDI is dry.
    seasons
        "quarters" or "months" fits a matrix for leaving each, and adds a ``season`` dimension.
    leads
        The steps of outlook.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> chain = xd.markov_chain(xd.spi(rain, scale=6))
    >>> print(chain["transition"].sel(from_state="dry").values.round(2))
    [0.79 0.2  0.02]
    """
    if states not in _STATES:
        raise InputError(f"states is {states!r}; give 3 or 7.")
    if seasons is not None:
        require_choice("seasons", seasons, ("quarters", "months"))
    record, scale = interpret_departures(index, MONTHS_OR_LONGER)
    record = record.finished()
    layout = _PackedResults(
        states, seasons, require_whole("leads", leads, most=_LONGEST_LEAD), scale, record.steps.year
    )
    require_free_names(record, *layout.labels)
    if record.steps.size < _FEWEST_FOR_A_ROW * states * layout.sizes["season"] * states / 2:
        warn("The record is short for so many states and seasons, so the chances are rough.")
    packed = along_time(
        _chain_block,
        record.data,
        sizes={"packed": sum(map(math.prod, layout.shapes.values()))},
        dtype=np.float64,
        layout=layout,
        steps=record.steps,
        partial=record.data.chunks is not None,
    )
    settings = provenance(
        states=states,
        seasons=seasons,
        last_month=month_label(record.months.last),
        **record.steps.settings,
    )
    return layout.unpack(packed).assign_attrs(settings)


@georeferenced
def chain_properties(transition: xr.DataArray, months: int) -> xr.Dataset:
    """``equilibrium``, ``spells`` in so many ``months`` and ``mean_duration`` of given matrices.

    ``transition`` runs over ``from_state``, ``to_state`` and any other dimensions. Its rows are
    scaled to add up to 1, so they may be counts or rounded chances.

    Parameters
    ----------
    transition
        The matrices.
    months
        The length of the record to count spells in.

    Examples
    --------
    >>> import xdrought as xd
    >>> import xarray as xr
    >>> matrix = xr.DataArray([[0.8, 0.2], [0.1, 0.9]], dims=("from_state", "to_state"))
    >>> print(xd.chain_properties(matrix, months=600)["mean_duration"].values.round())
    [ 5. 10.]
    """
    pair = "from_state", "to_state"
    sizes = {require_array(transition, "transition").sizes.get(each) for each in pair}
    if len(sizes) > 1 or None in sizes or (transition < 0).any():
        raise InputError(
            "transition must be square over from_state and to_state, and not negative."
        )
    matrices = transition.transpose(..., *pair)
    cycle = chains.row_shares(matrices.values.reshape(1, -1, *matrices.shape[-2:]).astype(float))
    start = chains.row_shares(np.nansum(cycle[0], axis=1))
    found = _long_run(
        chains.completed(cycle, start[:, None]),
        start,
        require_whole("months", months, most=_LONGEST_LEAD),
    )
    like = matrices.isel(to_state=0, drop=True).rename(from_state="state")
    return xr.Dataset(
        {
            name: (like.dims, values.reshape(like.shape), {"long_name": _PARTS[name][1]})
            for name, values in found.items()
        },
        like.coords,
    )


@dataclass(frozen=True)
class _PackedResults:
    """The results of a block are packed along one axis, so that one pass makes them all."""

    states: int
    seasons: str | None
    leads: int
    scale: IndexScale
    year: Year

    @property
    def groups(self) -> tuple[np.ndarray, list[Any]]:
        """The matrix of each step of the year, and their names."""
        if self.seasons is None:
            return np.zeros(len(self.year), int), ["all"]
        if (self.year.step, self.seasons) == ("season", "quarters"):
            firsts = self.year.slots // 100 - 1
            return np.arange(4), [(2 * "JFMAMJJASOND")[each : each + 3] for each in firsts]
        if self.year.step != "month":
            raise InputError(f"seasons={self.seasons!r} needs a monthly index; leave it out.")
        if self.seasons == "months":
            return np.arange(12), list(MONTHS)
        return (np.arange(12) + 1) // 3 % 4, ["DJF", "MAM", "JJA", "SON"]

    @property
    def labels(self) -> dict[str, Any]:
        named = dict.fromkeys(("from_state", "to_state", "state"), _STATES[self.states])
        return named | {"season": self.groups[1], "lead": np.arange(self.leads) + 1}

    @property
    def sizes(self) -> dict[str, int]:
        return {name: len(each) for name, each in self.labels.items()}

    @property
    def shapes(self) -> dict[str, list[int]]:
        return {name: [self.sizes[each] for each in part[0]] for name, part in _PARTS.items()}

    def limits(self, dtype: np.dtype) -> np.ndarray:
        """A value must exceed a limit, so those that belong to the state above move down a hair."""
        dry, wet = (
            ((self.scale.band,),) * 2 if self.states == 3 else (self.scale.dry, self.scale.wet)
        )
        limits = np.r_[np.negative(dry)[::-1], wet].astype(dtype)
        return np.where(
            (limits < 0) == (self.states == 3),
            np.nextafter(limits, np.array(-np.inf, dtype)),
            limits,
        )

    def unpack(self, packed: xr.DataArray) -> xr.Dataset:
        variables, start = {}, 0
        for name, (dimensions, text) in _PARTS.items():
            stop = start + math.prod(self.shapes[name])
            values = packed.data[start:stop].reshape(*self.shapes[name], *packed.shape[1:])
            variables[name], start = (
                (
                    (*dimensions, *packed.dims[1:]),
                    values,
                    {"long_name": text.replace("month", self.year.step)},
                ),
                stop,
            )
        labels = {
            name: (name, each, {"long_name": name.replace("_", " ")})
            for name, each in self.labels.items()
        }
        dataset = xr.Dataset(variables, packed.coords).assign_coords(labels)
        return dataset if self.seasons else dataset.squeeze("season", drop=True)


def _chain_block(
    index: np.ndarray, *, layout: _PackedResults, steps: Steps, partial: bool
) -> np.ndarray:
    index, groups = as_rows(index), layout.groups[0]
    land, every = cells_with_data(index), groups[np.r_[steps.slots, : len(groups)]]
    counts, last = chains.count_transitions(index, land, layout.limits(index.dtype), every)
    warn_count(
        "{count} places lack the last step, and so an outlook.", (last < 0).sum(), partial=partial
    )
    found = _fitted(counts, last, groups if layout.seasons else groups[:1], layout, steps)
    found |= _cut_by_dry_seasons(found, _resumptions(index, land, steps))
    rows = [
        np.moveaxis(found[name], int(len(shape) > 1), -1).reshape(math.prod(shape), len(land))
        for name, shape in layout.shapes.items()
    ]
    packed = np.full((sum(map(len, rows)), index.shape[1]), np.nan)
    packed[:, land] = np.concatenate(rows)
    return packed


def _resumptions(index: np.ndarray, land: np.ndarray, steps: Steps) -> np.ndarray:
    """How often each cell's index starts again after a season that never has one."""
    counts, broken = np.zeros(len(land)), np.isnan(index[-len(steps.year) :, land]).any(axis=0)
    if broken.any():
        values = index[:, land[broken]]
        unindexed = never_indexed_by_site(values, steps.slots, len(steps.year))[steps.slots[:-1]]
        counts[broken] = (unindexed & np.isfinite(values[1:])).sum(axis=0).clip(1) - 1
    return counts[:, None]


def _cut_by_dry_seasons(found: dict[str, np.ndarray], resumed: np.ndarray) -> dict[str, np.ndarray]:
    """Such a season ends every spell, so the month after it starts one whatever its state."""
    added = resumed * found["equilibrium"].mean(axis=0)
    spells, months = found["spells"] + added, found["spells"] * found["mean_duration"] + added
    duration = np.where(resumed > 0, ratio(months, spells), found["mean_duration"])
    return {"spells": spells, "mean_duration": duration}


def _fitted(
    counts: np.ndarray, last: np.ndarray, groups: np.ndarray, layout: _PackedResults, steps: Steps
) -> dict[str, np.ndarray]:
    """The parts, with the cells after any season or lead."""
    transition, pooled = chains.row_shares(counts), counts.sum(axis=0)
    shares = chains.row_shares(pooled.sum(axis=1) + pooled.sum(axis=2))
    cycle = chains.completed(transition, chains.row_shares(pooled), shares[:, None])[groups]
    found = _long_run(cycle, shares, pooled.sum(axis=(1, 2))[:, None] + 1)
    recovery = np.full(found["equilibrium"].shape, np.nan)
    recovery[..., : layout.states // 2] = chains.recovery_times(cycle, layout.states // 2)
    recovery[:, pooled.sum(axis=2) == 0] = np.nan
    for name, by_month in (("equilibrium", found["equilibrium"]), ("recovery_time", recovery)):
        found[name] = np.array([by_month[groups == each].mean(0) for each in range(len(counts))])
    now = np.where(last[:, None] < 0, np.nan, np.eye(layout.states)[last])
    ahead = cycle[(steps.slots[-1] + np.arange(layout.leads)) % len(cycle)]
    outlook = np.array(chains.onward(now[:, None], ahead)[1:])
    return found | {"transition": transition, "transition_count": counts, "outlook": outlook}


def _long_run(cycle: np.ndarray, start: np.ndarray, months: Any) -> dict[str, np.ndarray]:
    shares = chains.equilibrium(cycle, start)
    starts = chains.spell_starts(cycle, shares)
    # What is left of a state that the chain has abandoned is rounding, not a spell.
    duration = shares.mean(axis=0) / np.where(starts > 1e-11, starts, np.nan)
    return {"equilibrium": shares, "spells": starts * months, "mean_duration": duration}
