"""Transforms that bring a monthly series nearer to a normal distribution."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from xdrought.conventions.time.steps import by_year
from xdrought.core.messages import InputError, require_choice

TRANSFORMS = ("none", "log", "box-cox", "power")
BY_MONTH = "by-month"
# A name for all months, BY_MONTH, or a name for each month.
TransformChoice = str | Sequence[str | None]


@dataclass(frozen=True)
class Transform:
    """ln(x + shift), ((x + shift)^λ − 1)/λ or (x + shift)^λ, with λ the ``exponent``."""

    name: str = "none"
    shift: float = 0.0
    exponent: float = 1.0

    def forward(self, values: np.ndarray) -> np.ndarray:
        if self.name == "none":
            return values
        if self.name == "power":
            return (values + self.shift) ** self.exponent
        return special.boxcox(values + self.shift, self.exponent)

    def backward(self, values: np.ndarray) -> np.ndarray:
        """A simulated value below what the transform can give becomes the lowest possible one."""
        if self.name == "none":
            return values
        if self.name == "power":
            return np.maximum(values, 0) ** (1 / self.exponent) - self.shift
        lowest = -1 / self.exponent if self.exponent else -np.inf
        return (
            special.inv_boxcox(np.maximum(values, lowest * (1 - 1e-12)), self.exponent) - self.shift
        )


def fit_transforms(
    choice: TransformChoice, values: np.ndarray, first_season: int
) -> tuple[Transform, ...]:
    """One for all months, or one for each from January."""
    if isinstance(choice, str) and choice != BY_MONTH:
        require_choice("transform", choice, (*TRANSFORMS, "auto", BY_MONTH))
        return (fit_transform(choice, values, first_season),)
    names = ["auto"] * 12 if isinstance(choice, str) else [each or "none" for each in choice]
    if len(names) != 12:
        raise InputError(f"transform has {len(names)} names; give one, or one for each month.")
    for name in names:
        require_choice("A month's transform", name, (*TRANSFORMS, "auto"))
    # Each is fitted as if all months had that month's values.
    months = by_year(values, first_season).T
    return tuple(
        fit_transform(name, own.repeat(12), 0) for name, own in zip(names, months, strict=True)
    )


def transformed(
    transforms: Sequence[Transform], values: np.ndarray, first_season: int, *, back: bool = False
) -> np.ndarray:
    result, count = np.empty(values.shape), len(transforms)
    for season, each in enumerate(transforms):
        own = slice((season - first_season) % count, None, count)
        result[own] = (each.backward if back else each.forward)(values[own])
    return result


def fit_transform(name: str, values: np.ndarray, first_season: int) -> Transform:
    """One transform for all months. "auto" leaves a series alone if it passes the check."""
    if name == "auto":
        return _least_skewed(values, first_season)
    if name == "none":
        return Transform()
    lowest = np.nanmin(values)
    shift = 0.0 if lowest > 0 else float(0.1 * np.nanstd(values) - lowest)
    if name == "log":
        return Transform(name, shift, 0.0)
    cost = _box_cox_deviance if name == "box-cox" else _mean_skewness_squared
    # A negative exponent would map part of the normal distribution to infinity.
    best = optimize.minimize_scalar(cost, bounds=(0.01, 3), args=(values + shift, first_season))
    return Transform(name, shift, float(best.x))


def monthly_skewness(values: np.ndarray, first_season: int) -> tuple[np.ndarray, np.ndarray]:
    """Each calendar month's skewness, and the size up to which a normal sample has it at 5%."""
    years = by_year(values, first_season)
    centred = years - np.nanmean(years, axis=0)
    variance = np.nanmean(centred**2, axis=0)
    skewness = np.nanmean(centred**3, axis=0) / np.where(variance > 0, variance, np.inf) ** 1.5
    count = np.isfinite(years).sum(axis=0)
    return skewness, 1.96 * np.sqrt(6 * (count - 2) / ((count + 1) * (count + 3)))


def _least_skewed(values: np.ndarray, first_season: int) -> Transform:
    skewness, limit = monthly_skewness(values, first_season)
    # Of twelve tests at 5%, two may well fail by chance.
    if np.count_nonzero(np.abs(skewness) > limit) <= 2:
        return Transform()
    return min(
        (fit_transform(name, values, first_season) for name in TRANSFORMS),
        key=lambda each: np.abs(monthly_skewness(each.forward(values), first_season)[0]).mean(),
    )


def _box_cox_deviance(exponent: float, values: np.ndarray, first_season: int) -> float:
    years = by_year(values, first_season)
    years = years[:, np.nanmax(years, axis=0) > np.nanmin(years, axis=0)]
    variances = np.nanvar(special.boxcox(years, exponent), axis=0)
    jacobian = (exponent - 1) * np.nansum(np.log(years))
    return float(np.isfinite(years).sum(axis=0) @ np.log(variances) - 2 * jacobian)


def _mean_skewness_squared(exponent: float, values: np.ndarray, first_season: int) -> float:
    return float(monthly_skewness(values**exponent, first_season)[0].mean() ** 2)
