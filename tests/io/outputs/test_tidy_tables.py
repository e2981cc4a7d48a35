import pandas as pd
import pytest

import xdrought as xd


@pytest.mark.parametrize("function", [xd.return_periods, xd.markov_chain, xd.event_maps])
def test_a_result_has_a_row_for_each_station_and_scale(gauges, function):
    result = function(xd.spi(gauges[:, :3], scale=[3, 6]))
    table = xd.to_table(result).set_index(["station", "scale"])
    assert len(table) == 6
    one = result.isel(station=2).sel(scale=6)
    row = table.loc[one["station"].item(), 6]
    if function is xd.markov_chain:
        assert row["transition_dry_wet"] == one["transition"].sel(from_state="dry", to_state="wet")
    elif function is xd.return_periods:
        assert row["return_period_and"] == one["return_period_and"]
        assert isinstance(row["copula"], str)
    else:
        assert isinstance(row["worst_start"], pd.Timestamp)
        assert int(row["worst_start"].strftime("%Y%m")) == one["worst_start"]
