"""Figures. Each function draws on the matplotlib axes ``ax``, or on new ones, and returns them."""

from xdrought.plot.change import change_curves, change_map, change_periods
from xdrought.plot.curves import duration_area_frequency, event_histogram, severity_area_frequency
from xdrought.plot.design import design_duration, design_severity, drought_timeline
from xdrought.plot.diagnostics import annual_record, class_frequencies, double_mass_curve, node_map
from xdrought.plot.goodness_of_fit import mode_variance, validation, variogram
from xdrought.plot.maps import field_map, index_map, index_maps, mode_maps, zone_map
from xdrought.plot.outlooks import (
    forecast_series,
    forecast_skill,
    lag_importance,
    outlook,
    outlook_skill,
    partial_autocorrelation,
    reliability,
    transition_matrix,
)
from xdrought.plot.planning import rarity_map, scenarios
from xdrought.plot.series import class_timeline, drought_area, index_series, return_period_contours
from xdrought.plot.tracks import drought_months, drought_track

__all__ = [
    "annual_record",
    "change_curves",
    "change_map",
    "change_periods",
    "class_frequencies",
    "class_timeline",
    "design_duration",
    "design_severity",
    "double_mass_curve",
    "drought_area",
    "drought_months",
    "drought_timeline",
    "drought_track",
    "duration_area_frequency",
    "event_histogram",
    "field_map",
    "forecast_series",
    "forecast_skill",
    "index_map",
    "index_maps",
    "index_series",
    "lag_importance",
    "mode_maps",
    "mode_variance",
    "node_map",
    "outlook",
    "outlook_skill",
    "partial_autocorrelation",
    "rarity_map",
    "reliability",
    "return_period_contours",
    "scenarios",
    "severity_area_frequency",
    "transition_matrix",
    "validation",
    "variogram",
    "zone_map",
]


def __dir__() -> list[str]:
    return __all__
