"""The page on droughts under a changed climate."""

from collections.abc import Sequence
from functools import partial

import pandas as pd
import xarray as xr
from matplotlib import colormaps

from xdrought import plot
from xdrought.conventions.space.coordinates import find_position
from xdrought.core.messages import InputError
from xdrought.frequency.change import summary
from xdrought.frequency.design.summary import part, span, years
from xdrought.io.paths import PathLike, staged_file
from xdrought.report.figures import Panel, drawn, titled
from xdrought.report.html import png, render

_OF_A_MODEL = {
    "rain_change": ("Rain", "{:+.0%}"),
    "warming": ("Warming", "{:+.1f} °C"),
    "pet_change": ("PET, a year", "{:+.0f} mm"),
}


def write_change_report(
    change: xr.Dataset,
    path: PathLike,
    *,
    title: str = "Droughts under a changed climate",
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
    command: str | None = None,
    overwrite: bool = False,
) -> dict[str, bytes]:
    """Write a change as one HTML file. It returns the figures by name, as PNG images.

    Parameters
    ----------
    change
        The result of ``drought_change``.
    path, overwrite
        The file, and whether it may be replaced.
    title, notes, warnings, command
        Text for the page, which is shown as it is given.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 8:11, 20:23]
    >>> drier = rain.copy(data=0.9 * rain.data)  # in place of a model's future
    >>> change = xd.drought_change(rain, reference=rain, future=drier, windows=[24], modes=1)
    >>> list(xd.write_change_report(change, "change.html"))
    ['curves', 'maps']
    """
    if "future_return_period" not in getattr(change, "data_vars", ()):
        raise InputError("change must be the result of drought_change.")
    curves: list[Panel] = [
        partial(each, change) for each in (plot.change_curves, plot.change_periods)
    ]
    images = {"curves": png(drawn(curves, (6, 4.2)))}
    if change["time_in_drought"].size > 1 and find_position(change):
        images["maps"] = png(drawn(_maps(change), (6, 4.2)))
    text = render(
        "change.html",
        images,
        title=title,
        sentences=summary.sentences(change),
        part=part(change.attrs["quoted_area"]),
        periods=_periods(change),
        models=_models(change),
        about=change.attrs,
        notes=notes,
        warnings=warnings,
        command=command,
    )
    with staged_file(path, overwrite=overwrite) as stage:
        stage.write_bytes(text)
    return images


def _maps(change: xr.Dataset) -> list[Panel]:
    count = change.sizes["model"]
    drier = (count * change["models_drier"]).assign_attrs(
        long_name=f"models, of {count}", units="1"
    )
    shading = {"cmap": colormaps["BrBG_r"].resampled(count + 1), "vmin": -0.5, "vmax": count + 0.5}
    agreement = titled(drier, "Models that add drought", **shading)
    return [partial(plot.change_map, change), *[agreement] * (count > 1)]


def _periods(change: xr.Dataset) -> pd.DataFrame:
    curves = change.sel(area=change.attrs["quoted_area"])
    return pd.DataFrame(
        {"Was once in": f"{period:g} years"}
        | {
            span(each): _cell(curves.sel(return_period=period, window=each))
            for each in curves["window"].values
        }
        for period in curves["return_period"].values
    )


def _cell(point: xr.Dataset) -> str:
    if point["too_frequent"]:
        return "–"
    shortest, median, longest = (
        years(point[f"{each}_return_period"].item()) for each in ("shortest", "future", "longest")
    )
    return (
        median
        + f" ({shortest} to {longest})" * (point.sizes["model"] > 1)
        + " ‡" * summary.saturated(point)
    )


def _models(change: xr.Dataset) -> pd.DataFrame:
    point, rows = summary.quoted(change), []
    for name in change["model"].values:
        one = point.sel(model=name)
        changes = {
            head: form.format(one[key].item()).replace("-", "−")
            for key, (head, form) in _OF_A_MODEL.items()
            if key in one
        }
        heading = f"The {one['return_period']:g}-year drought, once in"
        wait = {heading: f"{years(one['model_return_period'].item())} years"}
        rows.append(
            {"Model": name}
            | changes
            | wait
            | {"Significant": "yes" if one["model_significant"] else "no"}
        )
    return pd.DataFrame(rows)
