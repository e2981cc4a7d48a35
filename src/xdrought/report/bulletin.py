"""The bulletin as a page, with its tables and maps beside it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.figure import Figure
from scipy import special

from xdrought import plot
from xdrought.conventions.quantities.classes import Scheme, scheme_named
from xdrought.conventions.space.coordinates import find_position, is_grid
from xdrought.conventions.time.stamps import month_numbers
from xdrought.core.display import month_name, number, share_in_words
from xdrought.core.messages import InputError, counted, note
from xdrought.indices.classes import classify
from xdrought.indices.names import index_name
from xdrought.io.outputs.geotiff import UnmappableError
from xdrought.io.paths import PathLike, require_free, staged
from xdrought.io.writer import write
from xdrought.monitoring.bulletin import Bulletin, outlines_of
from xdrought.monitoring.summary import drought_limit
from xdrought.plot.canvas import Canvas
from xdrought.plot.frames import NO_VALUE
from xdrought.plot.maps import CHANGE, draw_multiples
from xdrought.plot.style import ClassLegend, dated_name
from xdrought.report.bulletin_explorer import explorer
from xdrought.report.bulletin_table import district_columns
from xdrought.report.html import png, render

FILES = {
    "bulletin.html": "the bulletin, to read and to print",
    "districts.csv": "its table",
    "class_areas.csv": "each district's share in each class",
    "history.csv": "each district's index and share in drought in the last 36 months",
    "timeline.csv": "the region's shares through time",
    "timeline.png": "the same, as a figure",
    "maps.png": "its maps",
    "index.tif": "the index at each scale",
    "classes.tif": "its classes",
    "change.tif": "the change in class",
    "outlook.tif": "the outlook",
    "return_period.tif": "each cell's own return period",
    "exposure.csv": "the people, or other weights, in each class",
}
_MONTHS_SHOWN = 360


def write_bulletin(
    bulletin: Bulletin,
    folder: PathLike,
    *,
    title: str | None = None,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
    command: str | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write ``bulletin.html``, with CSV tables, figures and GeoTIFFs beside it, and list them.

    Parameters
    ----------
    bulletin
        The result of ``monthly_bulletin``.
    folder
        Where to write; it is made if need be.
    title
        The page's heading; by default "Drought bulletin" and the month.
    notes, warnings, command
        Text for the end of the page.
    overwrite
        Whether to replace an earlier bulletin. Those of its files that are not made anew go too.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> xd.write_bulletin(xd.monthly_bulletin(rain), "bulletin")[0].name
    'bulletin.html'
    """
    if not isinstance(bulletin, Bulletin):
        raise InputError(f"bulletin is a {type(bulletin).__name__}; give one of monthly_bulletin.")
    folder = Path(folder).expanduser()
    for name in FILES:
        require_free(folder / name, overwrite=overwrite)
    earlier = (folder / "bulletin.html").exists()
    with staged(folder, overwrite=overwrite) as stage:
        _write_tables(bulletin, stage)
        _write_rasters(bulletin, stage)
        _write_page(bulletin, stage, title, notes=notes, warnings=warnings, command=command)
        written = [name for name in FILES if (stage / name).exists()]
    for name in FILES.keys() - written if earlier else ():
        (folder / name).unlink(missing_ok=True)
    return [folder / name for name in written]


def _write_tables(bulletin: Bulletin, folder: Path) -> None:
    table = bulletin.districts.reset_index()
    table.insert(1, "month", bulletin.month)
    write(table, folder / "districts.csv")
    write(bulletin.areas, folder / "class_areas.csv")
    write(bulletin.timeline, folder / "timeline.csv")
    if bulletin.history is not None:
        write(bulletin.history, folder / "history.csv")
    if bulletin.exposure is not None:
        write(bulletin.exposure, folder / "exposure.csv")


def _write_rasters(bulletin: Bulletin, folder: Path) -> None:
    rasters = {
        "index.tif": bulletin.indices,
        "classes.tif": classify(_leading(bulletin), scheme=bulletin.timeline.attrs["scheme"]),
        "change.tif": bulletin.change,
        "outlook.tif": bulletin.outlook and bulletin.outlook.drop_vars(["chance", "current"]),
        "return_period.tif": bulletin.rarity,
    }
    try:
        for name, maps in rasters.items():
            if maps is not None:
                write(maps, folder / name)
    except UnmappableError:
        note("These places are not a regular grid, so the GeoTIFFs are left out.")


def _leading(bulletin: Bulletin) -> xr.DataArray:
    return bulletin.indices[bulletin.timeline.attrs["classes_of"]]


def _write_page(bulletin: Bulletin, folder: Path, title: str | None, **closing: Any) -> None:
    now, scheme = _leading(bulletin), scheme_named(bulletin.timeline.attrs["scheme"])
    month, key = (
        int(month_numbers(now["time"].values[None])[0]),
        ClassLegend.of_classes(now, scheme),
    )
    figure = Figure((9, 2.9), layout="constrained")
    plot.class_timeline(bulletin.timeline[-_MONTHS_SHOWN:], ax=figure.subplots())
    images, headings = {"timeline": png(figure)}, {}
    (folder / "timeline.png").write_bytes(images["timeline"])
    if now.size > 1 and find_position(now):
        images |= _draw_maps(bulletin, scheme, key, folder)
        headings = _headings(bulletin, scheme, month)
    if bulletin.rarity is not None and is_grid(bulletin.rarity):
        figure = Figure((8, 4.5), layout="constrained")
        ax = plot.rarity_map(bulletin.rarity, regions=outlines_of(bulletin), ax=figure.subplots())
        ax.set_xlabel("")  # The caption has its caution.
        images["rarity"] = png(figure)
    gaps = [
        (NO_VALUE, "no value" + ", or outside" * (is_grid(now) and bool(outlines_of(bulletin))))
    ]
    table = district_columns(bulletin, scheme, month)
    page = render(
        "bulletin.html",
        images,
        "bulletin.js",
        explorer=explorer(bulletin, scheme) | table.pop("for_script"),
        title=title or f"Drought bulletin, {month_name(month)}",
        bulletin=bulletin,
        name=index_name(now),
        definition=_definition(now, scheme),
        outlook=bulletin.outlook and _outlook_text(bulletin.outlook, index_name(now), month),
        maps=headings,
        class_key=[*list(zip(key.colours, key.labels, strict=True))[::-1], *gaps],
        change_key=list(zip(CHANGE.colours, CHANGE.labels, strict=True))[::-1],
        **table,
        **closing,
    )
    (folder / "bulletin.html").write_bytes(page)


def _draw_maps(
    bulletin: Bulletin, scheme: Scheme, key: ClassLegend, folder: Path
) -> dict[str, bytes]:
    """Each by itself for the page, where they must fit a phone, and all together in a file."""
    canvas = Canvas.of(_leading(bulletin), outlines_of(bulletin)).within_outlines()
    change = bulletin.change.clip(-2, 2)
    classes = {
        str(name): classify(each, scheme=scheme.name) for name, each in bulletin.indices.items()
    }
    panels = {
        key: [(dated_name(each), each) for each in classes.values()],
        CHANGE: [(f"{index_name(_leading(bulletin))}, change in a month", change)],
    }
    (folder / "maps.png").write_bytes(png(draw_multiples(panels, canvas, Figure())))
    images = {}
    for name, codes in (classes | {"change": change}).items():
        figure = Figure((5, min(5 * canvas.frame.shape + 0.3, 6)), layout="constrained")
        canvas.draw(codes, figure.subplots(), **(CHANGE if name == "change" else key).shading)
        images[name] = png(figure)
    return images


def _headings(bulletin: Bulletin, scheme: Scheme, month: int) -> dict[str, str]:
    drought = bulletin.shares[:, : scheme.droughts].sum("category", skipna=False).to_series()
    headings = {
        str(name): f"{index_name(each)}, the last {counted(scale, 'month')}: "
        + (f"{share_in_words(share)} in drought" if share >= 0 else "no value")
        for (name, each), (scale, share) in zip(
            bulletin.indices.items(), drought.items(), strict=True
        )
    }
    since = f"{index_name(_leading(bulletin))}, change since {month_name(month - 1, year=False)}"
    return headings | {"change": since}


def _definition(now: xr.DataArray, scheme: Scheme) -> str:
    limit = drought_limit(scheme)
    return (
        f"{index_name(now)} is the {now.attrs['long_name']} over "
        f"{counted(now.attrs['scale'], 'month')}, against the same months of "
        f"{now.attrs['calibration_period']}. Drought is an index of {number(limit)} or lower, "
        "which a place has "
        f"{special.ndtr(limit):.0%} of the time."
    )


def _outlook_text(outlook: xr.Dataset, name: str, month: int) -> str:
    ahead, scale = outlook.sizes["ahead"], outlook.attrs["scale"]
    first, last = (
        month_name(month + each, year=False) for each in (max(ahead - scale, 0) + 1, ahead)
    )
    span = f"in {last}" if min(ahead, scale) == 1 else f"from {first} to {last}"
    return (
        f"The rain needed is the total {span} that brings {name} up to "
        f"{number(outlook.attrs['target'])}. An older deficit, in soils and "
        f"reservoirs, may remain. {outlook.attrs['comment']}"
    )
