"""The three ways the package speaks: errors, warnings and notes.

An error stops the work. A warning marks something that may surprise. A note records a routine
assumption; it goes to the ``xdrought`` logger, and into the command's summary.
"""

import contextlib
import logging
import re
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextvars import ContextVar
from numbers import Integral, Real
from pathlib import Path
from typing import SupportsInt

LOGGER = logging.getLogger("xdrought")
# A context manager that decorates a function puts a frame of its own between ours and the user's.
_NOT_THE_USERS = str(Path(__file__).parents[1]), contextlib.__file__
_COUNTED = "value|place|month|dekad|pentad|week|day|step|cell|pair|region|gauge|total|gap|field"
_COUNTED += "|period|interval|season|year"
_SINGULAR = {
    "are": "is",
    "have": "has",
    "were": "was",
    "do": "does",
    "their": "its",
} | {verb: f"{verb}s" for verb in ("lie", "lack", "take", "span", "remain")}
# For a count of steps that has no lower limit of its own.
_MOST = 1_000_000
MOST_RESAMPLES = 10_000
# The folder of each download or unpacked archive, with the name that the user knows it by.
ORIGINS: dict[str, str] = {}
# A password may hold a slash or a space, and a query an at sign. Only the web has ports.
_URL = re.compile(
    r"\b(?P<scheme>(?P<web>https?)|s3):[/\\]+"
    r"(?:[^/\s]*@|[^/\s:@]+:(?(web)(?!\d+[/\s]))[^\s@][^\n@]*@)?"
    r"(?P<place>[^\s?#]*)(?:[?#](?:\S*[^\s'\";,.:)])?)?",
    re.IGNORECASE,
)
_SILENT = ContextVar("silent", default=False)


def shown(text: str) -> str:
    """With temporary copies under the names of their origins, and URLs without their secrets."""
    for copy, origin in reversed(list(ORIGINS.items())):
        text = text.replace(copy, origin)
    return _URL.sub(r"\g<scheme>://\g<place>", text)


class InputError(ValueError):
    """A file or an argument cannot be used. The message says what to do."""

    def __init__(self, message: object = "") -> None:
        super().__init__(shown(str(message)))


class MissingFileError(InputError, FileNotFoundError):
    """An input file does not exist."""


class OutputExistsError(InputError, FileExistsError):
    """Writing would replace a file."""


class XdroughtWarning(UserWarning):
    """The result stands, but something about it may surprise."""


class CountWarning(XdroughtWarning):
    """A warning about a number of values, which can be added up over dask's blocks."""

    def __init__(self, text: str, count: int, partial: bool = False) -> None:
        super().__init__(text, count, partial)
        self.text, self.count, self.partial = text, count, partial

    def __str__(self) -> str:
        # One wording for all blocks lets Python show it once.
        return with_count(self.text, 0 if self.partial else self.count)


def with_count(text: str, count: int) -> str:
    """With a number, or for 0 "some", in place of ``{count}``. One thing gets the singular."""
    if count != 1:
        return text.replace("{count}", f"{count:,}" if count else "some")
    before, found, after = text.partition("{count}")
    after = re.sub(rf"\b({_COUNTED})s\b", r"\1", after, count=1)
    if not before.lower().endswith(("in ", "for ", "at ")):
        clause, *rest = re.split(r"(?=[.;:] |,? (?:so|which|but|because) )", after, maxsplit=1)
        after = re.sub(
            r"(?<!for )\b\w+", lambda word: _SINGULAR.get(word[0], word[0]), clause
        ) + "".join(rest)
    return before + "1" * bool(found) + after


def note(text: str | CountWarning) -> None:
    """Record a routine assumption."""
    if not _SILENT.get():
        LOGGER.info(shown(text) if isinstance(text, str) else text)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """No notes or warnings from this thread, for trial runs whose messages would mislead."""
    token = _SILENT.set(True)
    try:
        yield
    finally:
        _SILENT.reset(token)


def warn(message: str | XdroughtWarning) -> None:
    """Warn at the user's own line, also from a ``dask.distributed`` worker."""
    if _SILENT.get():
        return
    warning = XdroughtWarning(shown(message)) if isinstance(message, str) else message
    if _on_worker():
        sys.modules["distributed"].warn(warning)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_NOT_THE_USERS):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def warn_count(text: str, count: SupportsInt, *, partial: bool = False) -> None:
    """Warn if ``count`` is not zero; it replaces ``{count}`` in the text."""
    if int(count):
        warn(CountWarning(text, int(count), partial))


def note_count(text: str, count: SupportsInt, *, partial: bool = False) -> None:
    """The same as a note."""
    if int(count):
        note(CountWarning(text, int(count), partial))


def detail(topic: str, text: str) -> None:
    """Record what a reader found, for ``xdrought info``."""
    if not _SILENT.get():
        LOGGER.debug(shown(text), extra={"topic": topic})


def _on_worker() -> bool:
    try:
        sys.modules["distributed"].get_worker()
    except (KeyError, AttributeError, ValueError):
        return False
    return True


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items joined by commas, cut short enough for a one-line message."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: int, noun: str) -> str:
    """As in "1 place" or "76 stations"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def mid_sentence(label: str) -> str:
    """An input's label as it reads after other words."""
    return "the" + label[3:] if label.startswith("The ") else label


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an option that is not among its choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}; choose one of {listing(choices, most=20)}.")


def require_whole(name: str, value: object, least: int = 1, most: int | None = _MOST) -> int:
    """Refuse an option that is not a whole number from ``least`` to ``most``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}; give a whole number of at least {least}.")
    if most is not None and int(value) > most:
        raise InputError(f"{name} is {int(value):,}; the limit is {most:,}.")
    return int(value)


def require_seed(seed: object) -> int:
    return require_whole("seed", seed, least=0, most=None)


def require_share(name: str, value: object) -> float:
    """Refuse an option that is not above 0 and at most 1."""
    if not isinstance(value, Real) or not 0 < float(value) <= 1:
        raise InputError(f"{name} is {value!r}; give a share above 0 and up to 1, such as 0.1.")
    return float(value)


def require_band(confidence: object, resamples: int) -> None:
    """Refuse a confidence that is no share, and too few resamples to reach its ends."""
    if not isinstance(confidence, float) or not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence!r}; give a share such as 0.9.")
    fewest = round(2 / (1 - confidence)) - 1
    if 0 < require_whole("resamples", resamples, 0, MOST_RESAMPLES) < fewest:
        raise InputError(
            f"resamples is {resamples}; a {confidence:.0%} confidence interval needs at least "
            f"{fewest}, or give 0."
        )
