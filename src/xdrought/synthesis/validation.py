"""Whether a generator reproduces the record that it was fitted to."""

import dask
import numpy as np
import pandas as pd

from xdrought.core.messages import InputError, listing, require_whole, warn
from xdrought.core.provenance import provenance
from xdrought.events.definition import Criterion, Definition
from xdrought.events.extent import Meter
from xdrought.events.regional import require_matching_variable
from xdrought.synthesis.generator import Generator
from xdrought.synthesis.model import Model
from xdrought.synthesis.simulation import start_simulation
from xdrought.synthesis.statistics import record_statistics

_USUAL_PIECES = 200
_TARGET_SHARE = 0.9
_SPREAD_TOLERANCE = 0.1
_PIECES_IN_A_TASK = 20


def validate_generator(
    generator: Generator,
    *,
    pieces: int = _USUAL_PIECES,
    seed: int = 0,
    threshold: float | None = None,
    threshold_kind: str | None = None,
    scale: int = 1,
    index: str | None = None,
    min_area: float = 0.1,
    pooling: int = 0,
) -> pd.DataFrame:
    """Statistics of the record beside those of synthetic ``pieces`` of the same length.

    A row gives the ``observed`` value, the ``median`` of the pieces, their central 95% from
    ``lower`` to ``upper``, and whether the observed value is ``inside``. Rows with ``month`` 0
    are for the whole year. It warns if over one in ten of those is outside, or if the spread of
    annual totals is off by over 10%.

    Parameters
    ----------
    generator
        The result of ``fit_generator``.
    pieces
        The number of synthetic records.
    seed
        One seed gives one result.
    threshold, threshold_kind, scale, index, min_area, pooling
        As in ``regional_events``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 8:11, 20:23]
    >>> table = xd.validate_generator(xd.fit_generator(rain, modes=2), pieces=40)
    >>> table.columns.tolist()
    ['statistic', 'month', 'observed', 'lower', 'median', 'upper', 'inside']
    """
    if not isinstance(generator, Generator):
        raise InputError(f"generator is a {type(generator).__name__}; give fit_generator's result.")
    definition = Definition.of(
        threshold=threshold,
        threshold_kind=threshold_kind,
        scale=scale,
        index=index,
        min_area=min_area,
        pooling=pooling,
    )
    return validation_table(generator, definition, seed, pieces)


def validation_table(
    generator: Generator, definition: Definition, seed: int, pieces: int = _USUAL_PIECES
) -> pd.DataFrame:
    require_matching_variable(definition, generator.observed.name)
    kept, weights = generator._sites.thinned()
    model, values = generator._model.at(kept), generator._record_in(generator._warming)[:, kept]
    meter = Meter(Criterion.from_reference(definition, values, model.first_season), weights, np.nan)
    observed = record_statistics(values, model.first_season, meter)
    synthetic = _of_pieces(
        model, meter, np.isnan(values), require_whole("pieces", pieces, 20), seed
    )
    table = _compared(observed, synthetic)
    _warn_of_failures(table[table["month"] == 0].set_index("statistic"))
    table.attrs = provenance(pieces=pieces, seed=seed, **definition.settings)
    return table


def _of_pieces(model: Model, meter: Meter, gaps: np.ndarray, pieces: int, seed: int) -> np.ndarray:
    shared = [dask.delayed(each, traverse=False) for each in (model, meter, gaps)]
    tasks = [
        dask.delayed(_some_pieces)(*shared, min(_PIECES_IN_A_TASK, pieces - done), (seed, 1, done))
        for done in range(0, pieces, _PIECES_IN_A_TASK)
    ]
    return np.concatenate(dask.compute(*tasks))


def _some_pieces(
    model: Model, meter: Meter, gaps: np.ndarray, count: int, seed: tuple[int, ...]
) -> np.ndarray:
    """Each piece has the record's first month, its length and its gaps."""
    first, years = model.first_season, (model.first_season + len(gaps) + 11) // 12
    simulation = start_simulation(model, years * count, np.random.default_rng(seed))
    rows = []
    for start in range(0, years * count, years):
        piece = simulation.block(start, start + years)[first : first + len(gaps)]
        piece[gaps] = np.nan
        rows.append(list(record_statistics(piece, first, meter).values()))
    return np.array(rows)


def _compared(observed: dict[tuple[str, int], float], synthetic: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame(list(observed), columns=["statistic", "month"])
    table["observed"] = list(observed.values())
    table[["lower", "median", "upper"]] = pd.DataFrame(synthetic).quantile([0.025, 0.5, 0.975]).T
    # A month that never varies has no skew or correlation to compare.
    table = table.dropna()
    slack = 1e-6 * table["observed"].abs()
    inside = table["observed"].between(table["lower"] - slack, table["upper"] + slack)
    return table.assign(inside=inside).sort_values("month", kind="stable", ignore_index=True)


def _warn_of_failures(table: pd.DataFrame) -> None:
    if table["inside"].mean() < _TARGET_SHARE:
        failed = listing(table.index[~table["inside"]].str.replace("_", " "), most=len(table))
        warn(f"The generator does not reproduce the record's {failed}; treat the curves with care.")
    for spread in table[table.index == "annual_spread"].itertuples():
        if abs(spread.median - spread.observed) > _SPREAD_TOLERANCE * spread.observed:
            warn(
                f"Synthetic annual totals vary {spread.median / spread.observed:.2f} times as "
                "much as observed ones, so long droughts will be misjudged."
            )
