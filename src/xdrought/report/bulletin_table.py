"""The bulletin's table of districts: its headings, its cells, and the values that it sorts by."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from xdrought.conventions.quantities.classes import Scheme
from xdrought.core.display import chance_in_words, month_name, number, share_in_words
from xdrought.frequency.design.history import ORDINARY
from xdrought.monitoring.bulletin import Bulletin
from xdrought.plot.frames import NO_VALUE
from xdrought.report.html import rounded

# By heading: the values, how to word one, and the label beside a chosen district's, if it has one.
Columns = dict[str, tuple[pd.Series, Callable[[float], str], str | None]]
_WHOLE = "{:,.0f}".format


def district_columns(bulletin: Bulletin, scheme: Scheme, month: int) -> dict[str, Any]:
    table, groups = bulletin.districts, _state(bulletin, month) | _outlook(bulletin, month)
    columns = [each for group in groups.values() for each in group.values()]
    cells = list(zip(*(_texts(values, wording) for values, wording, _ in columns), strict=True))
    colours = {name: scheme.colours[code] for code, name in scheme.names.items()}
    rows = [
        {"name": name, "drought_class": kind, "colour": colours.get(kind, NO_VALUE), "cells": texts}
        for (name, kind), texts in zip(
            table["drought_class"].fillna("no value").items(), cells, strict=True
        )
    ]
    leading = table[bulletin.timeline.attrs["classes_of"]]
    numbers = rounded(pd.concat([leading, *(each[0] for each in columns)], axis=1).values, 4)
    for_script = {
        "keys": [[str(name), *own] for name, own in zip(table.index, numbers, strict=True)],
        "facts": [
            [
                (label, text)
                for (*_, label), text in zip(columns, own, strict=True)
                if label and text != "–"
            ]
            for own in cells
        ],
    }
    return {"groups": groups, "rows": rows, "for_script": for_script}


def _state(bulletin: Bulletin, month: int) -> dict[str, Columns]:
    table, index = bulletin.districts, next(iter(bulletin.indices.values())).attrs["index"].upper()
    groups: dict[str, Columns] = {
        f"{index} over months": {
            str(each.attrs["scale"]): (table[name], number, None)
            for name, each in bulletin.indices.items()
        },
        "Area in drought": {
            month_name(month - back, year=False)[:3]: (table[name], share_in_words, None)
            for back, name in ((1, "drought_share_before"), (0, "drought_share"))
        },
    }
    if bulletin.exposure is not None:
        noun = bulletin.exposure.attrs["long_name"]
        noun = noun[:1].upper() + noun[1:]
        groups["In drought"] = {noun: (table["amount_in_drought"], _WHOLE, f"{noun} in drought")}
    if bulletin.rarity is not None:
        window = bulletin.rarity.attrs["window"]
        label = f"Return period of the last {window} months, in years"
        groups["Return period"] = {
            f"Years, of {window} months": (table["return_period"], _in_years, label)
        }
    return groups


def _outlook(bulletin: Bulletin, month: int) -> dict[str, Columns]:
    if bulletin.outlook is None:
        return {}
    table, settings = bulletin.districts, bulletin.outlook.attrs
    then = month_name(month + bulletin.outlook.sizes["ahead"], year=False)
    now = table[f"{settings['index']}_{settings['scale']}"]
    dry = table.where((table["drought_share"] > 0) | (now < settings["target"]))
    name = f"{settings['index'].upper()}-{settings['scale']}"
    expected = f"Expected {name} in {then}"
    needed = f"Rain that brings {name} to {number(settings['target'])} by {then}, mm"
    return {
        f"Outlook for {then}": {
            "Index": (table["outlook"], number, expected),
            "Chance of drought": (
                table["drought_chance"],
                chance_in_words,
                f"Chance of drought in {then}",
            ),
        },
        "Rain to end the drought": {
            "Needed, mm": (dry["rain_needed_mm"], _WHOLE, needed),
            "Normal, mm": (dry["normal_rain_mm"], _WHOLE, "Normal rain of those months, mm"),
            "Chance": (dry["recovery_chance"], chance_in_words, "Chance of enough rain"),
        },
    }


def _in_years(period: float) -> str:
    return f"under {ORDINARY}" if period < ORDINARY else f"{float(f'{period:.2g}'):,.0f}"


def _texts(column: pd.Series, wording: Callable[[float], str]) -> list[str]:
    texts = ["–" if pd.isna(each) else wording(each) for each in column]
    return [each.replace("under ", "<").replace("over ", ">") for each in texts]
