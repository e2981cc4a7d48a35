"""The table of districts, as the page words it."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from xdrought.conventions.quantities.classes import Scheme
from xdrought.core.formats import chance_in_words, month_name, number, share_in_words
from xdrought.monitoring.bulletin import Bulletin
from xdrought.plot.frames import NO_VALUE

Columns = dict[str, pd.Series]


def table_parts(bulletin: Bulletin, scheme: Scheme, month: int) -> dict[str, Any]:
    table, index = bulletin.districts, next(iter(bulletin.indices.values())).attrs["index"].upper()
    groups: dict[str, Columns] = {
        f"{index} over months": {
            str(each.attrs["scale"]): _texts(table[name], number)
            for name, each in bulletin.indices.items()
        },
        "Area in drought": {
            month_name(month - back, year=False)[:3]: _texts(table[name], share_in_words)
            for back, name in ((1, "drought_share_before"), (0, "drought_share"))
        },
    }
    groups |= _outlook(bulletin, month)
    cells = pd.concat([each for columns in groups.values() for each in columns.values()], axis=1)
    colours = {name: scheme.colours[code] for code, name in scheme.names.items()}
    rows = [
        {"name": name, "drought_class": kind, "colour": colours.get(kind, NO_VALUE), "cells": texts}
        for (name, kind), texts in zip(
            table["drought_class"].fillna("no value").items(), cells.values, strict=True
        )
    ]
    return {"groups": groups, "rows": rows}


def _outlook(bulletin: Bulletin, month: int) -> dict[str, Columns]:
    if bulletin.outlook is None:
        return {}
    table, then = bulletin.districts, month + bulletin.outlook.sizes["ahead"]
    now = table[f"{bulletin.outlook.attrs['index']}_{bulletin.outlook.attrs['scale']}"]
    dry = table.where((table["drought_share"] > 0) | (now < bulletin.outlook.attrs["target"]))
    whole = "{:,.0f}".format
    return {
        f"Outlook for {month_name(then, year=False)}": {
            "Index": _texts(table["outlook"], number),
            "Chance of drought": _texts(table["drought_chance"], chance_in_words),
        },
        "Rain to end it": {
            "Needed, mm": _texts(dry["rain_needed_mm"], whole),
            "Normal, mm": _texts(dry["normal_rain_mm"], whole),
            "Chance": _texts(dry["recovery_chance"], chance_in_words),
        },
    }


def _texts(column: pd.Series, wording: Callable[[float], str]) -> pd.Series:
    texts = ["–" if pd.isna(each) else wording(each) for each in column]
    return pd.Series([each.replace("under ", "<").replace("over ", ">") for each in texts])
