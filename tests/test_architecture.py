import ast
import graphlib
import re
import tomllib
from collections import Counter, defaultdict
from pathlib import Path

import pytest
import yaml

import xdrought as xd

ROOT = Path(__file__).parent.parent
SOURCE = ROOT / "src"
# From the bottom. Within a layer too, a package may use only those before it.
LAYERS = {
    "Core": "version core conventions",
    "Methods": "statistics spatial",
    "Files": "io",
    "Analysis": "evaporation indices events synthesis frequency outlook monitoring diagnostics",
    "Presentation": "plot report cli __main__",
}
# All that the analysis may know of files.
FILES_FOR_ANALYSIS = {"models", "paths", "districts", "sample", "tables.global_temperature"}


def trees():
    """Each module's package, with its nodes."""
    for path in (SOURCE / "xdrought").rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        yield path.relative_to(SOURCE).parts[1], list(nodes)


def imports():
    """Each module with the package's modules that it imports, also inside functions."""
    paths = {".".join(p.relative_to(SOURCE).with_suffix("").parts): p for p in SOURCE.rglob("*.py")}
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    graph = {name: set() for name in paths if name != "xdrought"}
    for name, used in graph.items():
        for node in ast.walk(ast.parse(paths[name].read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, (
                    f"{name} has a relative import, which this check cannot follow"
                )
                whole = (f"{node.module}.{each.name}" for each in node.names)
                used |= {each if each in paths else node.module for each in whole}
            elif isinstance(node, ast.Import):
                used |= {each.name for each in node.names}
        used.intersection_update(paths)
    return graph


def test_imports_run_one_way_and_never_in_a_circle():
    graph, layers = imports(), " ".join(LAYERS.values()).split()
    graphlib.TopologicalSorter(graph).prepare()
    for name, used in graph.items():
        # The top of the package reaches every layer but the command's.
        below = [layers.index([*each.split("."), "cli"][1]) for each in used]
        assert max(below, default=0) <= layers.index(name.split(".")[1]), name


def test_the_analysis_knows_few_modules_of_files():
    for name, used in imports().items():
        if name.split(".")[1] in LAYERS["Analysis"].split():
            files = {each.removeprefix("xdrought.io.") for each in used if ".io." in each}
            assert files <= FILES_FOR_ANALYSIS, name


def test_no_name_serves_two_classes():
    classes = (node for _, nodes in trees() for node in nodes if isinstance(node, ast.ClassDef))
    counts = Counter(each.name.strip("_") for each in classes)
    assert [name for name, count in counts.items() if count > 1] == []


def test_no_package_uses_the_private_members_of_another():
    owners, uses = defaultdict(set), set()
    for package, nodes in trees():
        for node in nodes:
            if isinstance(node, ast.FunctionDef):
                owners[node.name].add(package)
            elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
                owners[node.target.id].add(package)
            elif isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "cls"):
                uses.add((package, node.attr))
    private = [(package, name) for package, name in uses if re.match("_[a-z]", name)]
    assert [each for each in private if owners[each[1]] and each[0] not in owners[each[1]]] == []


def test_the_folders_of_the_tests_mirror_the_source():
    folders = {each.parent.relative_to(ROOT / "tests") for each in ROOT.glob("tests/**/test_*.py")}
    assert [each.name for each in folders if not (SOURCE / "xdrought" / each).is_dir()] == [
        "released"
    ]


def test_every_public_name_loads_and_says_what_it_is():
    public = [getattr(xd, name) for name in xd.__all__ if name != "__version__"]
    assert all(each.__doc__ for each in [*public, *(getattr(xd.plot, n) for n in xd.plot.__all__)])


def test_the_conda_environment_asks_for_the_same_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = {re.sub(r"\[.*\]", "", each).lower() for each in project["dependencies"]}
    *by_conda, by_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    listed = {*by_conda, *by_pip["pip"]} - {"pip", "."}
    assert listed == wanted | {"python" + project["requires-python"]}


@pytest.mark.parametrize("page", ["architecture.md", "constants.md"])
def test_the_files_that_a_page_names_exist(page):
    paths = [
        each.relative_to(ROOT) for top in ("src", "tests") for each in ROOT.glob(f"{top}/**/*")
    ]
    known = {"/" + form.as_posix() for each in paths for form in (each, each.with_suffix(""))}
    named = re.findall(r"`(\w+/[\w/.]*|\w+\.pyi?)`", (ROOT / "docs" / page).read_text("utf-8"))
    outside = ("build/site", "docs/api.md", "examples/")
    ends = {"/" + each.rstrip("/") for each in named if each not in outside}
    assert len(ends) > 5
    assert [end for end in ends if not any(each.endswith(end) for each in known)] == []
