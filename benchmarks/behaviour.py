"""Record what the product does, to show that a change to its structure changes no result.

    python benchmarks/behaviour.py /tmp/before     # then make the change
    python benchmarks/behaviour.py /tmp/after
    diff -r /tmp/before /tmp/after

It runs the example in every public docstring, the manual's pages and the scripts in ``examples/``.
Each gets a text file with the result of every public call, all warnings, notes and printed text,
and the content of every file that it wrote. Arrays are kept as checksums.
"""

import argparse
import doctest
import functools
import hashlib
import inspect
import io
import logging
import os
import re
import runpy
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir, redirect_stdout
from pathlib import Path

import click
import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from click.testing import CliRunner
from matplotlib.artist import Artist

import xdrought as xd

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "docs"))
import running  # noqa: E402

LINES: list[str] = []
# The time of writing, addresses in memory, and temporary folders.
VARYING = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d\S*|0x[0-9a-f]+|/tmp/\S*|\.xdrought-\S*")


def checksum(values: object) -> str:
    array = np.asarray(values)
    content = repr(array.tolist()).encode() if array.dtype == object else array.tobytes()
    return f"{array.dtype}{list(array.shape)} {hashlib.sha1(content).hexdigest()[:12]}"


def described(result: object) -> str:
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=f"array {result.name}")
    if isinstance(result, xr.Dataset):
        variables = result.variables.items()
        rows = (f"{name}{each.dims} {checksum(each)} {each.attrs}" for name, each in variables)
        return "\n  ".join([str(result.attrs), *rows])
    if isinstance(result, pd.DataFrame | pd.Series):
        return f"{result.attrs} {result.to_csv()[:200]!r} {checksum(result.to_csv())}"
    if isinstance(result, dict):
        return "\n  ".join(f"{name}: {described(each)}" for name, each in result.items())
    if isinstance(result, Artist):
        result.figure.savefig(pixels := io.BytesIO(), format="raw")
        return checksum(pixels.getvalue())
    if type(result).__name__ in xd.__all__:
        public = (name for name in dir(result) if not name.startswith("_"))
        members = {name: getattr(result, name) for name in public}
        values = {name: each for name, each in members.items() if not callable(each)}
        return f"{result!r}\n  {described(values)}"
    return checksum(result) if isinstance(result, bytes | np.ndarray) else repr(result)


def described_file(path: Path) -> str:
    if path.suffix != ".nc":
        return checksum(VARYING.sub("", path.read_bytes().decode("latin-1")).encode())
    groups = xr.open_groups(path, decode_cf=False)
    return described({name: each.load() for name, each in groups.items()})


def recorded(name: str, function):
    @functools.wraps(function)
    def call(*arguments, **options):
        result = function(*arguments, **options)
        if click.get_current_context(silent=True) is None:
            LINES.append(f"{name} gives {described(result)}")
        return result

    return call


def public_names() -> dict[str, tuple[object, str]]:
    """Each with its module, and its name there."""
    names = {name: (xd, name) for name in xd.__all__ if name not in ("plot", "__version__")}
    return names | {f"plot.{name}": (xd.plot, name) for name in xd.plot.__all__}


def listen() -> None:
    """A command calls the public functions too, and is recorded by its output alone."""
    mpl.use("Agg")
    os.environ["SOURCE_DATE_EPOCH"] = "0"  # Or a PDF holds the time of writing.
    invoke = CliRunner.invoke

    def command(runner, main, arguments, **options):
        result = invoke(runner, main, arguments, **options)
        LINES.append(f"xdrought {' '.join(arguments)}\n{result.stdout}{result.stderr}")
        return result

    CliRunner.invoke = command
    for name, (module, own) in public_names().items():
        if inspect.isfunction(member := getattr(module, own)):
            setattr(module, own, recorded(name, member))


def run(case: str) -> None:
    if case.endswith(".md"):
        print(*(each[0] for each in running.EXAMPLE.finditer(running.rerun(ROOT / case))), sep="\n")
    elif case.endswith(".py"):
        runpy.run_path(str(ROOT / case), run_name="__main__")
    elif case == "commands":
        for line in ("--help", *(f"{name} --help" for name in running.main.commands), "demo"):
            running.command(f"xdrought {line}")
    else:
        member, names = getattr(*public_names()[case]), {}
        print(inspect.getdoc(member), *signatures(member), sep="\n")
        for example in doctest.DocTestParser().get_examples(inspect.getdoc(member)):
            exec(compile(example.source, case, "single"), names)


def signatures(member: object) -> list[str]:
    """Without the annotations, which name private modules."""
    functions = [member]
    if inspect.isclass(member):
        methods = inspect.getmembers(member, inspect.isfunction)
        functions = [each for name, each in methods if not name.startswith("_")]
    return [
        f"{each.__name__} {parameter.name} {parameter.kind.name} {parameter.default!r}"
        for each in functions
        for parameter in inspect.signature(each).parameters.values()
    ]


def record(case: str) -> str:
    LINES.clear()
    notes, logger = io.StringIO(), logging.getLogger("xdrought")
    logger.handlers, logger.level = [logging.StreamHandler(notes)], logging.INFO
    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
        redirect_stdout(io.StringIO()) as printed,
        warnings.catch_warnings(record=True) as warned,
    ):
        warnings.simplefilter("always")
        run(case)
        running.pyplot.close("all")
        paths = sorted(each for each in Path().rglob("*") if each.is_file())
        files = [f"{each} holds {described_file(each)}" for each in paths]
    # Blocks are computed side by side, so the order and the number of their messages vary.
    messages = {f"Warning: {each.message}" for each in warned} | {*notes.getvalue().splitlines()}
    text = "\n".join([printed.getvalue(), *LINES, *sorted(messages), *files, ""])
    return VARYING.sub("", text.replace(str(Path(xd.__file__).parent), "xdrought"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the records, outside the repository")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    files = [*running.PAGES, *sorted(ROOT.glob("examples/*.py"))]
    runnable = (
        each
        for each in files
        if each.suffix == ".py" or running.EXAMPLE.search(each.read_text(encoding="utf-8"))
    )
    cases = ["commands", *(each.relative_to(ROOT).as_posix() for each in runnable), *public_names()]
    with ProcessPoolExecutor(2, initializer=listen) as pool:
        for case, text in zip(cases, pool.map(record, cases), strict=True):
            (folder / f"{case.replace('/', '.')}.txt").write_text(text, encoding="utf-8")
