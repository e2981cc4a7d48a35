"""Running the manual's examples. ``make pages`` renews the outputs and figures that it shows.

A block of text straight after an example is its output; of a command, one part of it.
An image after ``<!-- from FILE -->`` is that file. ``<!-- not run -->`` marks code to pass over.
"""

import io
import re
import shlex
import shutil
import sys
import tempfile
import textwrap
import warnings
from contextlib import chdir, redirect_stdout
from pathlib import Path

from click.testing import CliRunner
from matplotlib import pyplot

from xdrought.cli import main

ROOT = Path(__file__).resolve().parent.parent
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("docs/guides/*.md")),
]
EXAMPLE = re.compile(
    r"(?<!not run -->\n)```(python|sh)\n((?:(?!```).)*)```(?:\n\n```text\n(.*?)```)?", re.DOTALL
)
FIGURE = re.compile(r"<!-- from (\S+) -->\n!\[[^]]*\]\(([^)]+)\)")


def rerun(page: Path) -> str:
    """The page with fresh outputs, from running it in the current folder."""
    text, names = page.read_text(encoding="utf-8"), {}
    if "\nxdrought sample\n" not in text:
        command("xdrought sample")

    def renewed(found: re.Match) -> str:
        language, code, shown = found.groups()
        with redirect_stdout(io.StringIO()) as printed:
            if language == "python":
                exec(compile(code, str(page), "exec"), names)
            else:
                print(*map(command, code.splitlines()), sep="", end="")
        pyplot.close("all")
        output = printed.getvalue() if language == "python" else section(printed.getvalue(), shown)
        lines = "".join(f"{folded(each.rstrip())}\n" for each in output.splitlines())
        return found[0] if shown is None else f"```{language}\n{code}```\n\n```text\n{lines}```"

    return EXAMPLE.sub(renewed, text)


def section(summary: str, shown: str | None) -> str:
    """The lines under the heading that the page shows."""
    heading = re.escape((shown or "")[:9])
    return "".join(re.findall(rf"^{heading}.*\n(?: .*\n)*", summary, re.MULTILINE))


def folded(line: str) -> str:
    """A long sentence is wrapped under its own start, to fit the page. A table's row is left."""
    start = re.match(r"(Plan for |\w+  +| *)", line).end()
    if "  " in line[start:]:
        return line
    return textwrap.fill(line, 84, subsequent_indent=" " * (start or 2), break_on_hyphens=False)


def command(line: str) -> str:
    program, *arguments = shlex.split(line, comments=True)
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    if program != "xdrought" or result.exit_code:
        raise RuntimeError(f"{line}\n{result.output}")
    return result.stdout


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for page in [Path(each).resolve() for each in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            page.write_text(text := rerun(page), encoding="utf-8")
            for made, shown in FIGURE.findall(text):
                shutil.copyfile(made, page.parent / shown)
