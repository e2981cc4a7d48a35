"""Figures. Each function draws on the matplotlib axes ``ax``, or on new ones, and returns them."""

from xdrought.plot.curves import duration_area_frequency, event_histogram, severity_area_frequency
from xdrought.plot.events import index_series, return_period_contours
from xdrought.plot.evidence import mode_variance, validation, variogram
from xdrought.plot.maps import field_map, index_map, zone_map
from xdrought.plot.series import drought_area

__all__ = [
    "drought_area",
    "duration_area_frequency",
    "event_histogram",
    "field_map",
    "index_map",
    "index_series",
    "mode_variance",
    "return_period_contours",
    "severity_area_frequency",
    "validation",
    "variogram",
    "zone_map",
]
