"""The statistics by which a synthetic record is held against the observed one."""

from typing import Any

import numpy as np

from xdrought.conventions.time.months import by_year
from xdrought.events.extent import Meter, events_of
from xdrought.statistics.agreement import mean_of, spread_of


def record_statistics(
    values: np.ndarray, first_season: int, meter: Meter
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
    mean, spread = mean_of(years), spread_of(years)
    scores = (years - mean) / np.where(spread > 1e-6 * np.abs(mean), spread, np.nan)
    flat = scores.reshape(-1, years.shape[2])
    before = np.vstack([np.full_like(flat[:1], np.nan), flat[:-1]]).reshape(scores.shape)
    moments = {
        "monthly_mean": mean,
        "monthly_spread": spread,
        "monthly_skew": mean_of(scores * scores * scores),
        "lag_1_correlation": mean_of(scores * before),
    }
    return moments, flat


def _site_correlation(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean over all pairs of places, from the square of the regional sum."""
    present, terms = np.isfinite(scores), np.nan_to_num(scores)
    products = (terms @ weights) ** 2 - terms**2 @ weights**2
    pairs = ((present @ weights) ** 2 - present @ weights**2).sum()
    return products.sum() / (pairs if pairs > 1e-9 else np.nan)


def _long_spreads(years: np.ndarray) -> dict[str, np.ndarray]:
    totals = years.sum(axis=1, dtype=np.float64)
    return {
        "annual_spread": spread_of(totals),
        "three_year_spread": spread_of(totals[:-2] + totals[1:-1] + totals[2:]),
    }


def _drought_statistics(series: np.ndarray, meter: Meter) -> dict[str, np.ndarray]:
    area = series[np.isfinite(series[:, 0]), 0]
    events = events_of(series, meter.criterion.definition)
    found: dict[str, Any] = {
        "drought_area_spread": spread_of(area),
        "share_of_months_over_half": mean_of(area > 0.5),
        "event_rate": 12 * len(events) / np.float64(len(area)),
    }
    for measure in ("duration", "severity"):
        found[f"mean_{measure}"] = events[measure].mean()
        found[f"{measure}_95th_percentile"] = events[measure].quantile(0.95)
    return found
