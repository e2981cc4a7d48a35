"""The names of the months in languages that the vocabulary lacks, from Babel's CLDR data."""

import re
from collections.abc import Iterator

from xdrought.core.messages import note
from xdrought.io.tables.source import Source
from xdrought.io.tables.vocabulary import named_month

_ENGLISH = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
# Between separators, since the vowel signs of many scripts are no letters to a pattern.
_WORD = r"[^\s\d,;|\"'()/.:_-]+"
_SEARCHED = 2**18


def with_english_months(source: Source) -> Source | None:
    """None unless the text has the twelve months of one language, not all of them known."""
    words = {each.casefold() for each in re.findall(_WORD, source.text[:_SEARCHED])}
    if len(words) < 12 or len({named_month(each) for each in words} - {None}) >= 12:
        return None
    for language, names in _month_names():
        if len(set(names)) == 12 and words >= set(names):
            note(f"{source.path.name}: the months are named in {language}.")
            english = dict(zip(names, _ENGLISH, strict=True))
            whole = "".join(source.blocks())
            text = re.sub(_WORD, lambda word: english.get(word[0].casefold(), word[0]), whole)  # noqa: B023
            return source.with_text(text)
    return None


def _month_names() -> Iterator[tuple[str | None, list[str]]]:
    import babel.localedata

    yield "Roman numerals", list(_ROMAN)
    for code in sorted(each for each in babel.localedata.locale_identifiers() if len(each) == 2):
        locale = babel.Locale(code)
        for context in ("format", "stand-alone"):
            wide, short = (
                [locale.months[context][width][n].casefold().rstrip(".") for n in range(1, 13)]
                for width in ("wide", "abbreviated")
            )
            for names in (wide, short, [each[:3] for each in wide]):
                yield locale.english_name, names
