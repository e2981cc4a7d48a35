import re
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest

import xdrought as xd
from tests.support import regional_rain

MARKUP = '<script>alert("$x^$")</script>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text


def test_the_report_of_saf_stands_alone_and_tells_the_whole_study(run):
    regional_rain(25).to_netcdf("pre.nc")
    line = "saf pre.nc --years 200 --modes 3 --order 1,0 --resamples 19 --area-classes 4 -o out"
    run(line, "--title", MARKUP)
    page, events = Page("out/report.html"), pd.read_csv("out/events.csv")
    worst = events.loc[events["severity"].idxmax()]
    findings = page.text[: page.text.index("The region\n")]
    for words in (
        f"had {len(events)} droughts",
        f"{worst.start} to {worst.end}",
        worst.any_area_rarity,
    ):
        assert words in findings
    assert "under 30 years" in page.text
    assert f"xdrought {line} --title" in page.text
    assert MARKUP in page.text
    assert "script" not in page.tags
    assert page.tags.count("img") == 6
    assert all(each.startswith(("data:image/png", "#")) for each in page.addresses)
    assert not re.search(r"\bnan\b", page.text)


def test_a_record_without_droughts_gets_a_report_that_says_so(tmp_path):
    field, options = regional_rain() + 5, {"threshold_kind": "amount", "threshold": 1}
    curves = xd.area_frequency(field, synthetic=False, resamples=0, **options)
    events = xd.rank_events(xd.regional_events(field, **options), curves)
    xd.write_report(tmp_path / "report.html", field, curves, events)
    assert "had no drought" in Page(tmp_path / "report.html").text


def test_a_generator_is_never_reported_without_its_validation(tmp_path, generator):
    curves = xd.area_frequency(generator, years=50, resamples=0, validate=False)
    events = xd.rank_events(xd.regional_events(generator.observed), curves)
    with pytest.raises(xd.InputError, match="give validation="):
        xd.write_report(tmp_path / "report.html", generator, curves, events)
