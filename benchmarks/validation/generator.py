"""How well each recipe reproduces real regions."""

import warnings

import pandas as pd
from regions import regions

import xdrought as xd

RATIOS = ["annual_spread", "three_year_spread", "drought_area_spread", "share_of_months_over_half"]


def summary(generator: xd.Generator) -> dict[str, object]:
    table = xd.validate_generator(generator)
    whole = table[table["month"] == 0].set_index("statistic")
    inside = {"inside": whole["inside"], "with the months": table["inside"]}
    ratios = (whole["median"] / whole["observed"])[RATIOS].round(2)
    return {name: f"{each.sum()}/{len(each)}" for name, each in inside.items()} | dict(ratios)


if __name__ == "__main__":
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    rows = {
        (name, recipe): summary(xd.fit_generator(rain, recipe=recipe))
        for name, rain in regions()
        for recipe in ("default", "classic")
    }
    print(pd.DataFrame(rows).T.to_string())
