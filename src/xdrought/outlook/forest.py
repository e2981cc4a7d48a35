"""Random-forest forecasts of a labelled index, always beside simpler ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from xdrought.conventions.record import Record, interpret_index, is_index, months_of, spacing_of
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.stamps import make_stamps
from xdrought.conventions.time.steps import (
    LONG_STEPS,
    Months,
    Step,
    month_label,
    month_of,
    months_in,
)
from xdrought.core.messages import (
    InputError,
    require_band,
    require_seed,
    require_share,
    require_whole,
    silenced,
    warn,
)
from xdrought.core.provenance import provenance
from xdrought.indices.by_name import named_variable
from xdrought.indices.standardization.engine import IndexOptions, standardize
from xdrought.indices.variables import IndexInput
from xdrought.outlook.results import Forecast, TestPeriod
from xdrought.outlook.training import (
    Prediction,
    TrainedModels,
    TrainingOptions,
    hindcast,
    learn,
    rainless,
    training_ensemble,
)
from xdrought.spatial.decomposition import eof

_LONGEST_LEAD, _LONGEST_LAG, _MOST_TREES = 600, 1200, 20_000
_MOST_VALUES = 2 * 10**7
_FEWEST_TEST_YEARS = 3


@georeferenced
def forecast_index(
    data: xr.DataArray,
    *,
    index: str | None = None,
    scale: int | None = None,
    temperature: xr.DataArray | None = None,
    pet: xr.DataArray | None = None,
    step: str | None = None,
    year_start: int | None = None,
    lead: int = 1,
    overlapping: bool = True,
    training: float = 0.7,
    max_lag: int = 24,
    lags: Sequence[int] | None = None,
    zones: int | None = None,
    trees: int = 500,
    confidence: float = 0.9,
    seed: int = 0,
) -> Forecast:
    """Forecast an index from its significant lags, after Torabi and others (2021).

    The first ``training`` share of the years fits everything: the index, lags, zones and forest.
    The later years score it, beside persistence, climatology, a linear autoregression and, given
    the rain, the ensemble of ``drought_outlook``. The ``finding`` quotes the best of them.

    A forest learns from at most 8,000 cases. With no significant lag none is grown, and a warning
    says so. Its interval comes from forecasting each half of the training years from the other, and
    the simple models' from their errors in those years. Another tool's index needs the units "1".

    Parameters
    ----------
    data
        Precipitation, from which the ``index`` ("spi", "spei" or "spti") is made at a ``scale``
        (3); or an index, which should be calibrated on the training years.
    index, scale
        "spi" (the default), "spei" or "spti", and the months in its window (3).
    temperature, pet
        As that index needs them.
    step, year_start
        "season" or "year" makes the index so, as in ``spi``. Such an input keeps its step.
    lead
        Steps ahead. Up to ``scale`` − 1 months ahead, part of the rain has already fallen.
    overlapping
        False keeps only windows that follow each other, the last of a year ending in December.
        A step is then ``scale`` months.
    training
        The share of the years to fit on.
    max_lag
        The longest lag to consider, in steps.
    lags
        The forest's inputs, in place of the significant lags. Lag 1 is the last known step.
    zones
        A forest for each of so many homogeneous zones. By default all places share one.
    trees
        The number in a forest.
    confidence
        The share of outcomes that an interval should hold.
    seed
        One seed gives one result.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> forecast = xd.forecast_index(rain, scale=6, trees=50)
    >>> forecast.predictions.attrs["best_model"]
    'outlook'
    """
    require_band(confidence, 0)
    require_whole("lead", lead, most=_LONGEST_LEAD)
    sizes = (
        require_whole("max_lag", max_lag, most=_LONGEST_LAG),
        require_whole("trees", trees, 50, _MOST_TREES),
    )
    chosen = _checked_lags(lags)
    asked = _step_of(data, step, year_start)
    record, split, variable = _indexed(data, index, scale, temperature, pet, training, asked)
    steps = _steps(record, overlapping, scale, lead)
    numbers = record.months.first + steps * months_in(record.steps.step)
    first = int(np.searchsorted(numbers, split))
    setup = TrainingOptions(first, lead, *sizes, confidence, require_seed(seed), chosen)
    sites, zone = _zones(record, split, zones)
    values = sites.flatten(record.data)[steps[:-lead]].astype(float)
    outlook = floor = None
    if variable is not None and record.steps.step == "month":
        ensemble = training_ensemble(variable, sites, record.data.attrs["scale"], split)
        outlook = hindcast(ensemble, steps[first:], int(steps[lead] - steps[0]), confidence)
        floor = rainless(ensemble, steps[first:]) if variable.index == "spi" else None
    learned = {
        int(each): _with_outlook(learn(values[:, zone == each], setup), outlook, zone == each)
        for each in np.unique(zone)
    }
    observed = np.pad(values[first:], ((0, lead), (0, 0)), constant_values=np.nan)
    time, known = make_stamps(numbers[first:], record.months.calendar), record.data[steps[:-lead]]
    test = TestPeriod(known, sites, zone, learned, observed, time, numbers[first:] // 12, floor)
    settings = provenance(
        index=record.data.attrs.get("index"),
        scale=record.data.attrs.get("scale", scale),
        lead=lead,
        overlapping=overlapping,
        test_start=month_label(split),
        confidence=confidence,
        seed=seed,
        **record.steps.settings,
    )
    return test.judged(settings)


def _checked_lags(lags: Sequence[int] | int | None) -> tuple[int, ...]:
    if lags is None:
        return ()
    if not (several := np.ravel(lags).tolist()):
        raise InputError("lags is empty; give some, as in (1, 2, 12), or leave it out.")
    return tuple(sorted({require_whole("A lag", each, most=_LONGEST_LAG) for each in several}))


def _step_of(data: xr.DataArray, step: str | None, year_start: int | None) -> Step:
    with silenced():
        own = spacing_of(data).steps.step
    asked = Step.of(step or (own if own in LONG_STEPS else "month"), year_start)
    if not months_in(asked.name):
        raise InputError(f"A forecast is by month, season or year, and step is {step!r}.")
    return asked


def _indexed(
    data: xr.DataArray,
    index: str | None,
    scale: int | None,
    temperature: xr.DataArray | None,
    pet: xr.DataArray | None,
    training: float,
    step: Step,
) -> tuple[Record, int, IndexInput | None]:
    """The index in memory, the number of the test's first month, and what the index sums."""
    months = _shared_months(data, temperature, pet)
    start, count = months.year_range[0], round(require_share("training", training) * months.years)
    if months.years - count < _FEWEST_TEST_YEARS:
        raise InputError(
            f"That leaves under {_FEWEST_TEST_YEARS} years to test on; lower training."
        )
    years, variable = (start, start + count - 1), None
    if not is_index(data):
        variable = named_variable(index or "spi", data, temperature, pet, years, step)
        request = IndexOptions(None if scale is None else require_whole("scale", scale), years)
        data = standardize(variable, request, None, 5.0)
    elif any(each is not None for each in (index, temperature, pet)) or scale not in (
        None,
        data.attrs.get("scale", scale),
    ):
        raise InputError(
            "The input is an index already; leave out index, scale, temperature and pet."
        )
    elif str(data.attrs.get("calibration_period", "9999-12"))[-7:-3] > f"{years[1]:04d}":
        warn(
            f"The index may be calibrated on years after {years[1]}, which flatters the test a "
            "little. Give the precipitation, and it is calibrated on the training years."
        )
    if data.size > _MOST_VALUES:
        raise InputError(f"A forecast takes up to {_MOST_VALUES:,} values; choose a region.")
    return interpret_index(data.compute(), step).finished(), 12 * (start + count), variable


def _shared_months(*inputs: xr.DataArray | None) -> Months:
    first, *others = (months_of(each) for each in inputs if each is not None)
    for other in others:
        first = first.overlap(other) if first.overlap(other).size else first
    return first


def _steps(record: Record, overlapping: bool, scale: int | None, lead: int) -> np.ndarray:
    """The positions of the months that are used, and of ``lead`` more after the record."""
    stride = 1 if overlapping else record.data.attrs.get("scale", scale)
    if record.steps.step in LONG_STEPS:
        return np.arange(0, record.steps.size + lead * (stride or 1), stride or 1)
    if stride is None or 12 % stride:
        raise InputError(
            "Seasons that do not overlap need a scale of 1, 2, 3, 4, 6 or 12; give it."
        )
    return np.arange(
        (11 - record.months.first) % stride, record.months.size + lead * stride, stride
    )


def _zones(record: Record, split: int, count: int | None) -> tuple[Sites, np.ndarray]:
    seen = record.data.isel(time=month_of(record.steps.dates) < split)
    sites = Sites.with_data(seen, record.label)
    if count is None or require_whole("zones", count) == 1:
        return sites, np.ones(sites.count, dtype=int)
    return sites, sites.flatten(eof(seen, modes=count).zones()).astype(int)


def _with_outlook(
    learned: TrainedModels, outlook: Prediction | None, own: np.ndarray
) -> TrainedModels:
    if outlook is None:
        return learned
    part = Prediction(*(each[:, own] for each in outlook))
    return replace(learned, models=learned.models | {"outlook": part})
