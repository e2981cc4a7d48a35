"""What a command read, assumed, found and wrote, with its warnings."""

import logging
import re
import sys
import threading
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from xdrought.core.messages import LOGGER, CountWarning, XdroughtWarning, shown, with_count

_HEADINGS = (
    "Finding",
    "Asked",
    "Worst",
    "Plan for",
    "Layout",
    "Holds",
    "Dates",
    "Step",
    "Meaning",
    "Read",
    "Assumed",
    "Found",
    "Wrote",
    "Removed",
)


def printable(text: str) -> str:
    """With control characters escaped, and stand-ins for what the terminal's encoding lacks."""
    escaped = re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: f"\\x{ord(found[0]):02x}", text)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    # click writes UTF-8 where Python has fallen back on ASCII.
    return escaped if encoding == "ascii" else escaped.encode(encoding, "replace").decode(encoding)


class Summary(logging.Handler):
    """Each message stands once, and the counts from dask's blocks are added up.

    A cluster does not say where a computation starts, so there it cannot count, and says "some".
    """

    def __init__(self) -> None:
        super().__init__()
        self.can_count = True
        self._lines: dict[str, dict[str, None]] = {heading: {} for heading in _HEADINGS}
        self._warnings: dict[str, int] = {}
        self._counted_notes: dict[str, int] = {}
        self._in_this_computation: Counter[str] = Counter()
        self._counting = threading.Lock()

    def add(self, heading: str, text: str) -> None:
        self._lines[heading][shown(text)] = None

    def replace(self, heading: str, texts: Iterable[str]) -> None:
        self._lines[heading] = dict.fromkeys(map(shown, texts))
        if heading == "Assumed":
            self._counted_notes.clear()

    def lines(self, heading: str) -> list[str]:
        counted = self._counted_notes.items() if heading == "Assumed" else ()
        return [*self._lines[heading], *(with_count(*each) for each in counted)]

    @property
    def warnings(self) -> list[str]:
        return [with_count(text, count) for text, count in self._warnings.items()]

    def emit(self, record: logging.LogRecord) -> None:
        if isinstance(record.msg, CountWarning):
            self._count(record.msg, self._counted_notes)
        else:
            self.add(getattr(record, "topic", "Assumed"), record.getMessage())

    @contextmanager
    def listening(self) -> Iterator[None]:
        from dask.callbacks import Callback

        # A later computation may read the same values again, and must not count them twice.
        anew, level = Callback(start=lambda graph: self._in_this_computation.clear()), LOGGER.level
        LOGGER.setLevel(logging.INFO)
        LOGGER.addHandler(self)
        try:
            with warnings.catch_warnings(), anew:
                warnings.simplefilter("always", XdroughtWarning)
                warnings.showwarning = self._hear
                yield
        finally:
            LOGGER.removeHandler(self)
            LOGGER.setLevel(level)

    def show(self, *, quiet: bool) -> None:
        for heading in () if quiet else _HEADINGS:
            for place, text in enumerate(self.lines(heading)):
                click.echo(
                    click.style(f"{'' if place else heading:<9}", bold=True) + printable(text)
                )
        for text in self.warnings:
            click.echo(click.style("Warning: ", fg="yellow") + printable(text), err=True)

    def _hear(self, message: Warning | str, *details: Any, **more: Any) -> None:
        if isinstance(message, CountWarning):
            self._count(message, self._warnings)
        else:
            self._warnings[" ".join(str(message).split())] = 0

    def _count(self, message: CountWarning, counts: dict[str, int]) -> None:
        with self._counting:
            self._in_this_computation[message.text] += (
                message.count * self.can_count * message.partial
            )
            count = self._in_this_computation[message.text] if message.partial else message.count
            counts[message.text] = max(counts.get(message.text, 0), count)
