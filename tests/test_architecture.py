import ast
import graphlib
import re
import tomllib
from pathlib import Path

import xdrought as xd

ROOT = Path(__file__).parent.parent
SOURCE = ROOT / "src"
FROM_THE_BOTTOM = (
    "version messages display provenance compiling scalars agreement significance chunking "
    "conventions io evaporation indices distributions spatial events synthesis frequency "
    "monitoring forecast diagnostics plot report cli __main__"
)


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
    graph, layers = imports(), FROM_THE_BOTTOM.split()
    graphlib.TopologicalSorter(graph).prepare()
    for name, used in graph.items():
        # The top of the package reaches every layer but the command's.
        below = [layers.index([*each.split("."), "cli"][1]) for each in used]
        assert max(below, default=0) <= layers.index(name.split(".")[1]), name


def test_every_public_name_loads_and_says_what_it_is():
    public = [getattr(xd, name) for name in xd.__all__ if name != "__version__"]
    assert all(each.__doc__ for each in [*public, *(getattr(xd.plot, n) for n in xd.plot.__all__)])


def test_the_conda_environment_asks_for_the_same_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = {re.sub(r"\[.*\]", "", each).lower() for each in project["dependencies"]}
    listed = set(re.findall(r"- (\S+>=\S+)", (ROOT / "environment.yml").read_text()))
    assert listed == wanted | {"python" + project["requires-python"]}
