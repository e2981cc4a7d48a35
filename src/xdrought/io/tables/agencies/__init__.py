"""The layouts of weather services and data portals, each known by a firm signature."""

from xdrought.core.messages import require_choice
from xdrought.io.tables.agencies import (
    bom,
    climpact,
    ecad,
    eccc,
    ghcn,
    hidroweb,
    knmi,
    met_office,
    power,
    wfp,
)
from xdrought.io.tables.agencies.layout import AgencyLayout
from xdrought.io.tables.source import Source

# Climpact's has no headings to be known by, so it comes last.
_MODULES = (power, bom, hidroweb, knmi, eccc, ecad, ghcn, met_office, wfp, climpact)
LAYOUTS = {module.LAYOUT.name: module.LAYOUT for module in _MODULES}


def layout_of(source: Source, asked: str | None) -> AgencyLayout | None:
    """The layout that was asked for, or else the one recognised. None is the general reader's."""
    if asked is None:
        return next((each for each in LAYOUTS.values() if each.recognises(source)), None)
    require_choice("layout", asked, ["general", *LAYOUTS])
    return LAYOUTS.get(asked)
