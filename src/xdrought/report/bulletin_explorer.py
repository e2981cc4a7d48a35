"""What the bulletin's script needs: the last months' maps, and each district's history."""

from typing import Any

import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.classes import Scheme
from xdrought.conventions.time.stamps import month_numbers
from xdrought.core.display import month_name
from xdrought.indices.names import index_name
from xdrought.monitoring.bulletin import Bulletin, outlines_of, recent_maps
from xdrought.plot.canvas import Canvas
from xdrought.report.html import rounded
from xdrought.report.page_map import PageMap, can_map, thinned


def explorer(bulletin: Bulletin, scheme: Scheme) -> dict[str, Any]:
    """Districts are numbered as the table's rows. ``rows`` has that number for each outline."""
    recent, history, outlines = recent_maps(bulletin), bulletin.history, outlines_of(bulletin)
    leading = bulletin.timeline.attrs["classes_of"]
    if recent is None or history is None or not can_map(recent[leading][0]):
        return {"map": None}
    example, note = thinned(recent[leading])
    page_map, names = PageMap(Canvas.of(example[0], outlines), scheme), bulletin.districts.index
    months = month_numbers(example["time"].values).tolist()
    return {
        "map": page_map.drawing(example),
        "thinned": note,
        "first": months[0],
        "months": [month_name(each) for each in months],
        "names": [str(each) for each in names],
        "rows": names.get_indexer(outlines.names if outlines else []).tolist(),
        "leading": list(recent).index(leading),
        "scales": [_scale(each, history, names, page_map) for each in recent.values()],
    } | _outlooks(bulletin)


def _outlooks(bulletin: Bulletin) -> dict[str, Any]:
    if bulletin.outlook is None:
        return {}
    values = bulletin.districts[["outlook", "outlook_lower", "outlook_upper"]].to_numpy()
    ahead, confidence = bulletin.outlook.sizes["ahead"], bulletin.outlook.attrs["confidence"]
    return {"ahead": ahead, "confidence": confidence, "outlooks": rounded(values, 2)}


def _scale(
    index: xr.DataArray, history: xr.Dataset, names: pd.Index, page_map: PageMap
) -> dict[str, Any]:
    own, scale = history.sel(region=names), index.attrs["scale"]
    series = (
        own[each].transpose("region", ...).values for each in (index.name, f"drought_share_{scale}")
    )
    return {
        "name": index_name(index),
        "share": rounded(own[f"region_drought_share_{scale}"].values, 5),
        "maps": [page_map.letters(each) for each in thinned(index)[0]],
        "districts": [
            {
                "index": rounded(means, 2),
                "letters": page_map.letters_of(means),
                "share": rounded(shares, 5),
            }
            for means, shares in zip(*series, strict=True)
        ],
    }
