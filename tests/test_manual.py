"""The code in the README, the manual and the examples runs, and the manual leaves nothing out."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot

import xdrought as xd
from xdrought.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SHORT_NAMES = {
    "pre.nc": "precipitation_grid",
    "tmp.nc": "temperature_grid",
    "rain.csv": "precipitation_gauges",
    "stations.csv": "locations",
}


def blocks(page):
    """Those that the page does not mark as needing more than this machine."""
    text = page.read_text(encoding="utf-8")
    return re.findall(r"(?<!not run -->\n)```(python|sh)\n(.*?)```", text, re.DOTALL)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_the_code_on_a_page_runs(page, run):
    for name, sample in SHORT_NAMES.items():
        shutil.copy(xd.sample_path(sample), name)
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        for line in code.splitlines() if language == "sh" else ():
            command, *arguments = shlex.split(line, comments=True)
            assert command == "xdrought"
            run("", *arguments)


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs_and_writes_something(script, tmp_path):
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True, timeout=300)
    assert list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("page", "names"), [("api.md", [*xd.__all__, *xd.plot.__all__]), ("cli.md", main.commands)]
)
def test_the_reference_names_everything(page, names):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [each.lower().replace(" ", "-").replace("`", "") for each in headings]
