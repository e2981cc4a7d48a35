"""What counts as drought: the variable, its threshold, and the area that makes an event."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from xdrought.conventions.quantities.scales import STANDARD, IndexScale, scale_of
from xdrought.conventions.record import is_index
from xdrought.conventions.time.steps import by_year, monthly_means
from xdrought.core.messages import InputError, require_choice, require_share, require_whole, warn
from xdrought.events.seasons import never_indexed_by_site
from xdrought.indices.standardization.catalogue import INDICES
from xdrought.indices.standardization.tiles import SeasonTable, fit_block, score_block
from xdrought.statistics.agreement import at_positions

_USUAL_THRESHOLDS = {
    "monthly-percentile": 20.0,
    "annual-percentile": 20.0,
    "share-of-mean": 0.75,
    "amount": None,
    "index": -1.0,
}


@dataclass(frozen=True)
class Definition:
    """The options that ``regional_events`` describes, checked and with their defaults.

    ``computed`` says that the data are the index already, and not rain to make it from. Its
    ``sign`` is −1 if positive is dry.
    """

    threshold: float
    threshold_kind: str
    scale: int
    index: str | None
    min_area: float
    pooling: int
    computed: bool = False
    sign: float = 1.0

    @classmethod
    def of(
        cls,
        data: object = None,
        *,
        threshold: float | None = None,
        threshold_kind: str | None = None,
        scale: int = 1,
        index: str | None = None,
        min_area: float = 0.1,
        pooling: int = 0,
    ) -> "Definition":
        """From a public function's arguments, and the array that they are for, if there is one."""
        marked = data is not None and is_index(data)
        kind = threshold_kind or ("index" if index or marked else "monthly-percentile")
        require_choice("threshold_kind", kind, ("index",) if index else _USUAL_THRESHOLDS)
        if index is not None:
            require_choice("index", index, ("spi", "spei"))
        own = _scale_of(data, kind) if marked else STANDARD
        usual = own.value(own.threshold) if kind == "index" else _USUAL_THRESHOLDS[kind]
        level = usual if threshold is None else threshold
        asked = cls(
            _checked_threshold(level, kind),
            kind,
            require_whole("scale", scale),
            index,
            require_share("min_area", min_area),
            require_whole("pooling", pooling, least=0),
            sign=own.sign,
        )
        computed = marked or (data is not None and kind == "index" and not index)
        return asked._of_computed(getattr(data, "attrs", {})) if computed else asked

    @classmethod
    def recorded_in(cls, attributes: Mapping[Any, Any]) -> "Definition":
        """The definition behind a result that was simulated."""
        return cls.of(
            **{name: attributes[name] for name in cls.of().settings if name in attributes}
        )

    def _of_computed(self, attributes: Mapping[Any, Any]) -> "Definition":
        """A computed index brings its own name and scale."""
        index, scale = attributes.get("index", self.index), int(attributes.get("scale", self.scale))
        if self.scale not in (1, scale) or self.index not in (None, index):
            raise InputError(
                f"The input is {index} at scale {scale} already; leave out index and scale."
            )
        return replace(self, index=index, scale=scale, computed=True)

    @property
    def settings(self) -> dict[str, Any]:
        """As the arguments that would give it."""
        return {
            key: value for key, value in asdict(self).items() if key not in ("computed", "sign")
        }


@dataclass(frozen=True)
class Criterion:
    """A definition tied to a reference record: thresholds over (month, site), and any fit."""

    definition: Definition
    thresholds: np.ndarray
    fit: np.ndarray | None

    @classmethod
    def from_reference(
        cls, definition: Definition, values: np.ndarray, first_season: int
    ) -> "Criterion":
        schedule, fit = SeasonTable.monthly(first_season, len(values)), None
        if definition.computed:
            unfitted = never_indexed_by_site(values, schedule.places % 12, 12)
            return cls(
                definition,
                np.where(unfitted, -np.inf, definition.sign * definition.threshold),
                None,
            )
        if definition.index:
            method = INDICES[definition.index].method
            fit = fit_block(values, schedule=schedule, scale=definition.scale, method=method)
        thresholds = _thresholds(definition, values, first_season)
        return cls(definition, np.broadcast_to(thresholds, (12, values.shape[1])).copy(), fit)

    def variable(self, values: np.ndarray, first_season: int) -> np.ndarray:
        """What is held against the thresholds, over (time, site)."""
        scale, index = self.definition.scale, self.definition.index
        if self.definition.computed:
            unfitted = np.isinf(self.thresholds)[(first_season + np.arange(len(values))) % 12]
            return np.where(unfitted, np.inf, values)
        if self.fit is None or index is None:
            return _trailing_means(values, scale)
        schedule, method = SeasonTable.monthly(first_season, len(values)), INDICES[index].method
        scores = score_block(
            values, self.fit, schedule=schedule, scale=scale, method=method, limit=5.0
        )
        # A month that cannot be fitted, such as one that is always dry, is never in drought.
        return np.where(
            np.isnan(scores) & np.isfinite(_trailing_means(values, scale)), np.inf, scores
        )

    def warn_of_dry_seasons(self) -> None:
        if self.fit is not None:
            never = np.isnan(self.fit[-1]) | (
                self.fit[2] >= special.ndtr(self.definition.threshold)
            )
        else:
            never = (self.thresholds == 0) & (self.definition.threshold_kind != "index")
        if never.mean() > 0.01:
            warn(
                f"In {never.mean():.0%} of the pairs of place and calendar month, no rain at all "
                "is too common to count as drought. A longer scale sees through dry seasons."
            )


def _scale_of(index: Any, kind: str) -> IndexScale:
    scale = scale_of(index)
    if scale.normal or (scale != STANDARD and kind != "index"):
        raise InputError(
            f"The input is {scale.title}, which this threshold cannot judge over a region; give "
            "the rain, or an index with a level of it."
        )
    return scale


def _checked_threshold(level: object, kind: str) -> float:
    wanted, lowest, highest = {
        "share-of-mean": ("a share such as 0.75", 0, 2),
        "amount": ("millimetres a month", 0, np.inf),
        "index": ("a level such as -1", -5, 5),
    }.get(kind, ("a percentile such as 20", 1 - 1e-9, 100))
    if not isinstance(level, Real) or not lowest < float(level) < highest:
        raise InputError(f"threshold is {level!r}; for the kind {kind} give {wanted}.")
    return float(level)


def _trailing_means(values: np.ndarray, scale: int) -> np.ndarray:
    """Means, not sums, so that a deficit is still in millimetres a month."""
    if scale == 1:
        return values
    means = np.full(values.shape, np.nan, dtype=values.dtype)
    if scale <= len(values):
        windows = np.lib.stride_tricks.sliding_window_view(values, scale, axis=0)
        means[scale - 1 :] = windows.mean(axis=-1, dtype=np.float64)
    return means


def _thresholds(definition: Definition, values: np.ndarray, first_season: int) -> np.ndarray:
    kind, level = definition.threshold_kind, definition.threshold
    if kind in ("amount", "index"):
        return np.array(level)
    means = _trailing_means(values, definition.scale)
    if kind == "share-of-mean":
        return level * monthly_means(means, first_season)
    return _percentile(
        by_year(means, first_season) if kind == "monthly-percentile" else means, level
    )


def _percentile(values: np.ndarray, level: float) -> np.ndarray:
    """NumPy's nanpercentile along the first axis, without its loop over the others."""
    ordered = np.sort(values, axis=0).astype(float)
    position = level * (np.isfinite(ordered).sum(axis=0, keepdims=True) - 1).clip(0) / 100
    return at_positions(ordered, position)[0]
