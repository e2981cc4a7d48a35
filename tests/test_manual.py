"""The manual's code runs and prints what it shows, and the manual leaves nothing out."""

import doctest
import inspect
import re
import shlex
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pytest
from matplotlib import pyplot

import xdrought as xd
from docs.running import EXAMPLE, FIGURE, PAGES, ROOT, command, rerun
from xdrought.cli import main
from xdrought.io.sample import SHORT_NAMES

NUMBER = r"\d[\d,]*\.?\d*"
PUBLIC = [*(getattr(xd, name) for name in xd.__all__), *(getattr(xd.plot, n) for n in dir(xd.plot))]
FUNCTIONS = list(filter(inspect.isfunction, PUBLIC))
METHODS = [
    method
    for each in filter(inspect.isclass, PUBLIC)
    for name, method in inspect.getmembers(each, inspect.isfunction)
    if not name.startswith("_")
]


def text_of(*names):
    return "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in names)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.examples
@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(text_of(page))], ids=lambda page: page.name
)
def test_a_page_runs_as_it_shows(page):
    shown, found = text_of(page), rerun(page)
    assert re.sub(NUMBER, "0", found).split() == re.sub(NUMBER, "0", shown).split()
    # Another machine's rounding can send a simulation another way, as another seed does.
    numbers = (
        [float(n.replace(",", "")) for n in re.findall(NUMBER, each)] for each in (found, shown)
    )
    np.testing.assert_allclose(*numbers, rtol=0.25)
    assert all(Path(made).exists() for made, _ in FIGURE.findall(shown))
    assert undescribed_columns() == []


@pytest.mark.examples
def test_the_example_commands_run_and_their_columns_are_described():
    script = (ROOT / "examples/commands.sh").read_text(encoding="utf-8")
    for line in re.findall(r"^xdrought .*", script, re.MULTILINE):
        command(line)
    assert Path("triggers.csv").exists()
    assert undescribed_columns() == []


def undescribed_columns():
    """Of the tables in the current folder."""
    tables = (each for each in Path().rglob("*.csv") if each.name not in SHORT_NAMES)
    headings = (each.read_text(encoding="utf-8-sig").partition("\n")[0] for each in tables)
    names = {re.sub(r"_(lower|upper|\d+)$", "", n) for each in headings for n in each.split(",")}
    described = text_of(*PAGES)
    return sorted(
        name
        for name in names - {*xd.__all__, "pre"}
        if not re.search(rf"`{name}(_\d+)?`", described)
    )


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda each: each.__name__)
def test_a_functions_example_runs_as_it_shows(function):
    example = doctest.DocTestParser().get_doctest(function.__doc__, {}, function.__name__, None, 0)
    assert f"{function.__name__}(" in "".join(each.source for each in example.examples)
    assert not doctest.DocTestRunner().run(example).failed


@pytest.mark.parametrize("function", FUNCTIONS + METHODS, ids=lambda each: each.__qualname__)
def test_every_argument_is_described(function):
    section = inspect.getdoc(function).partition("Parameters\n---")[2].partition("\nExamples")[0]
    described = ", ".join(re.findall(r"^(\w.*)\n    \S", section, re.MULTILINE))
    assert set(re.findall(r"\w+", described)) == set(inspect.signature(function).parameters) - {
        "self"
    }


@pytest.mark.parametrize("command", main.commands.values(), ids=lambda each: each.name)
def test_a_commands_help_ends_with_an_example_that_it_accepts(command, run):
    program, name, *arguments = shlex.split(run(f"{command.name} --help").output.splitlines()[-1])
    assert (program, name) == ("xdrought", command.name)
    options = command.make_context(name, arguments, click.Context(main)).params
    assert options.get("output", name == "info")


def test_the_sample_tables_hold_the_same_values():
    tables = re.findall(r"```none\n(.*?)```", text_of("inputs.md"), re.DOTALL)
    for text in tables:
        Path("a.csv").write_text(text)
        np.testing.assert_array_equal(xd.read_stations("a.csv")[:2], [[12.5, 30.1], [0, 18.4]])
    assert len(tables) == 2


def test_results_say_what_they_hold(study, colorado):
    baseline, modes = xd.fit_baseline(colorado[:, 0, 0].chunk()), xd.eof(colorado, modes=2)
    assert repr(baseline) == (
        "Baseline of spi over 3 months at 1 place, calibrated on 1931-01 to 1997-12: the gamma "
        "distribution, by Thom's estimator"
    )
    assert repr(modes).startswith("2 modes of 680 places")
    for each in (baseline, modes, study, study.generator, xd.monthly_bulletin(colorado)):
        assert len(repr(each)) < 1500
        assert repr(each)[:20] in each._repr_html_()


@pytest.mark.examples
@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs_and_writes_something(script, tmp_path):
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True, timeout=300)
    assert list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("page", "names"), [("api.md", [*xd.__all__, *xd.plot.__all__]), ("cli.md", main.commands)]
)
def test_the_reference_names_everything(page, names):
    assert [name for name in names if f"`{name}`" not in text_of(page)] == []


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [each.lower().replace(" ", "-").replace("`", "") for each in headings]
