"""The key of a map of classes: each colour with its name and its limits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.patches import Patch

from xdrought.conventions.quantities.classes import Scheme, in_full
from xdrought.conventions.quantities.scales import DECILES, Scale, scale_of
from xdrought.plot.frames import NO_VALUE
from xdrought.plot.style import GREY, signed


@dataclass(frozen=True)
class Key:
    """Whole ``codes`` in the order of the legend, from the top."""

    codes: tuple[int, ...]
    colours: tuple[str, ...]
    labels: tuple[str, ...]

    @classmethod
    def of_classes(cls, index: xr.DataArray, scheme: Scheme) -> "Key":
        scale = scale_of(index)
        ends = [-np.inf, *scale.limits(scheme), np.inf]
        rows = [
            (code, scheme.colours[code], f"{in_full(name)} ({_span(scale, drier, wetter)})")
            for (code, name), drier, wetter in zip(
                scheme.names.items(), ends, ends[1:], strict=False
            )
            if drier < wetter
        ]
        return cls(*zip(*rows[::-1], strict=True))

    @property
    def shading(self) -> dict[str, Any]:
        """For matplotlib."""
        codes, colours = zip(*sorted(zip(self.codes, self.colours, strict=True)), strict=True)
        edges = np.array([*codes, codes[-1] + 1]) - 0.5
        return {"cmap": ListedColormap(colours), "norm": BoundaryNorm(edges, len(codes))}

    def handles(self, *, gaps: bool) -> list[Patch]:
        rows = [*zip(self.colours, self.labels, strict=True), *[(NO_VALUE, "no value")] * gaps]
        return [Patch(facecolor=fill, edgecolor=GREY, lw=0.5, label=text) for fill, text in rows]


def _span(scale: Scale, drier: float, wetter: float) -> str:
    if scale == DECILES:
        held = [each for each in range(1, 11) if _holds(scale.departure(each), drier, wetter)]
        return f"{held[0]}" + f" to {held[-1]}" * (len(held) > 1)
    low, high = sorted(scale.value(each) for each in (drier, wetter))
    if np.isfinite([low, high]).all():
        return f"{signed(low)} to {signed(high)}"
    # A limit belongs to the more extreme class.
    signs = "<>" if drier < 0 < wetter else "≤≥"
    return f"{signs[0]} {signed(high)}" if np.isinf(low) else f"{signs[1]} {signed(low)}"


def _holds(departure: float, drier: float, wetter: float) -> bool:
    return drier < departure < wetter or departure in (min(wetter, 0), max(drier, 0))
