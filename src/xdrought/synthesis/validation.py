"""Whether a generator reproduces the statistics of the record that it was fitted to."""

from typing import Any

import dask
import numpy as np
import pandas as pd

from xdrought.conventions.time.steps import by_year
from xdrought.core.messages import MOST_RESAMPLES, InputError, listing, require_whole, warn
from xdrought.core.provenance import provenance
from xdrought.core.threads import single_threaded_blas
from xdrought.events.definition import Criterion, Definition
from xdrought.events.extent import ArealExtent, event_columns
from xdrought.events.regional import require_matching_variable
from xdrought.statistics.agreement import mean_of, spread_of
from xdrought.synthesis.generator import Generator, model_of
from xdrought.synthesis.model import Model
from xdrought.synthesis.simulation import start_simulation

_USUAL_PIECES = 200
_TARGET_SHARE = 0.9
_SPREAD_TOLERANCE = 0.1
_PIECES_IN_A_TASK, _YEARS_IN_A_TASK = 20, 1500


def record_statistics(
    values: np.ndarray, first_season: int, meter: ArealExtent
) -> dict[tuple[str, int], float]:
    """By name and calendar month, with 0 for the whole year, from (time, site).

    A statistic of single places is averaged over the region. One that does not exist is NaN.
    """
    years, weights = by_year(values, first_season), meter.weights
    with np.errstate(invalid="ignore", divide="ignore"):
        by_month, scores = _monthly_moments(years)
        monthly = {name: _regional(each, weights) for name, each in by_month.items()}
        whole = {name: mean_of(each) for name, each in monthly.items()}
        whole["site_correlation"] = _site_correlation(scores, weights)
        whole |= {name: _regional(each, weights) for name, each in _long_spreads(years).items()}
        whole |= _drought_statistics(meter.monthly(values, first_season), meter)
    return {(name, 0): float(value) for name, value in whole.items()} | {
        (name, month): float(value)
        for name, each in monthly.items()
        for month, value in enumerate(each, 1)
    }


def _regional(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.nan_to_num(values) @ weights / (np.isfinite(values) @ weights)


def _monthly_moments(years: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Moments over (month, site), and the standardized values over (time, site)."""
    mean = mean_of(years)
    scores = years - mean
    spread = np.sqrt(mean_of(scores * scores))
    scores *= 1 / np.where(spread > 1e-6 * np.abs(mean), spread, np.nan)
    january = mean_of(scores[1:, :1] * scores[:-1, -1:])
    moments = {
        "monthly_mean": mean,
        "monthly_spread": spread,
        "monthly_skew": mean_of(scores * scores * scores),
        "lag_1_correlation": np.vstack([january, mean_of(scores[:, 1:] * scores[:, :-1])]),
    }
    return moments, scores.reshape(-1, years.shape[2])


def _site_correlation(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean over all pairs of places, from the square of the regional sum."""
    present = np.isfinite(scores)
    terms = np.where(present, scores, 0.0)
    products = (terms @ weights) ** 2 - terms**2 @ weights**2
    pairs = ((present @ weights) ** 2 - present @ weights**2).sum()
    return products.sum() / (pairs if pairs > 1e-9 else np.nan)


def _long_spreads(years: np.ndarray) -> dict[str, np.ndarray]:
    totals = years.sum(axis=1, dtype=np.float64)
    return {
        "annual_spread": spread_of(totals),
        "three_year_spread": spread_of(totals[:-2] + totals[1:-1] + totals[2:]),
    }


def _drought_statistics(series: np.ndarray, meter: ArealExtent) -> dict[str, np.ndarray]:
    area = series[np.isfinite(series[:, 0]), 0]
    events = event_columns(series, meter.criterion.definition)
    found: dict[str, Any] = {
        "drought_area_spread": spread_of(area),
        "share_of_months_over_half": mean_of(area > 0.5),
        "event_rate": 12 * len(events["start"]) / np.float64(len(area)),
    }
    for measure in ("duration", "severity"):
        sizes = events[measure]
        found[f"mean_{measure}"] = mean_of(sizes)
        found[f"{measure}_95th_percentile"] = np.quantile(sizes, 0.95) if len(sizes) else np.nan
    return found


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


@single_threaded_blas()
def validation_table(
    generator: Generator, definition: Definition, seed: int, pieces: int = _USUAL_PIECES
) -> pd.DataFrame:
    require_matching_variable(definition, generator.observed.name)
    kept, weights = model_of(generator).sites.thinned()
    model, values = (
        model_of(generator).model.at(kept),
        model_of(generator).record_in(model_of(generator).warming)[:, kept],
    )
    meter = ArealExtent(
        Criterion.from_reference(definition, values, model.first_season), weights, np.nan
    )
    observed = record_statistics(values, model.first_season, meter)
    synthetic = _of_pieces(
        model, meter, np.isnan(values), require_whole("pieces", pieces, 20, MOST_RESAMPLES), seed
    )
    table = _compared(observed, synthetic)
    _warn_of_failures(table[table["month"] == 0].set_index("statistic"))
    table.attrs = provenance(pieces=pieces, seed=seed, **definition.settings)
    return table


def _of_pieces(
    model: Model, meter: ArealExtent, gaps: np.ndarray, pieces: int, seed: int
) -> np.ndarray:
    shared = [dask.delayed(each, traverse=False) for each in (model, meter, gaps)]
    size = int(np.clip(12 * _YEARS_IN_A_TASK // len(gaps), 1, _PIECES_IN_A_TASK))
    tasks = [
        dask.delayed(_some_pieces)(*shared, min(size, pieces - done), (seed, 1, done))
        for done in range(0, pieces, size)
    ]
    return np.concatenate(dask.compute(*tasks))


def _some_pieces(
    model: Model, meter: ArealExtent, gaps: np.ndarray, count: int, seed: tuple[int, ...]
) -> np.ndarray:
    """Each piece has the record's first month, its length and its gaps."""
    first, years = model.first_season, (model.first_season + len(gaps) + 11) // 12
    simulation = start_simulation(model, years * count, np.random.default_rng(seed), quick=True)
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
        rows = table[~table["inside"]].itertuples()
        figures = (
            f"{row.Index.replace('_', ' ')} ({row.median:.3g} against {row.observed:.3g} observed)"
            for row in rows
        )
        failed = listing(figures, most=len(table))
        warn(f"The generator does not reproduce the record's {failed}; treat the curves with care.")
    for spread in table[table.index == "annual_spread"].itertuples():
        if abs(spread.median - spread.observed) > _SPREAD_TOLERANCE * spread.observed:
            warn(
                f"Synthetic annual totals vary {spread.median / spread.observed:.2f} times as "
                "much as observed ones, so long droughts will be misjudged."
            )
