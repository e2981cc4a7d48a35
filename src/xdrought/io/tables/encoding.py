"""From the bytes of a table to its text."""

import codecs
import gzip
import re
import unicodedata
import zlib
from functools import lru_cache
from pathlib import Path
from typing import TextIO

from xdrought.core.messages import InputError, warn
from xdrought.io.paths import folder_error
from xdrought.io.tables.vocabulary import has_known_words

MOST_BYTES = 2**30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = str.maketrans(
    "۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩٫−–—‐‑يك", "01234567890123456789.-----یک", "\ufeff\u200b\u200e\u200f٬\x1a"
)
# Of Windows: Persian and Arabic, Cyrillic, Greek, Thai, Japanese, Korean and both Chinese.
_CODE_PAGES = ("cp1256", "cp1251", "cp1253", "cp874", "cp932", "cp949", "gbk", "cp950")
# How Python keeps a byte that is not UTF-8.
_STRAY = re.compile("[\udc80-\udcff]")


def read_content(path: Path) -> bytes:
    """The file's bytes, unpacked if it is gzipped."""
    if path.is_dir():
        raise folder_error(path)
    require_table_bytes(path, path.stat().st_size)
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as packed:
                content = packed.read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} cannot be unpacked ({error}); download it again.") from error
        require_table_bytes(path, len(content))
    return content


def is_plain_utf8(path: Path) -> bool:
    """Whether the file needs none of ``decode``'s care, and can be read a piece at a time."""
    require_table_bytes(path, path.stat().st_size)
    try:
        with open_utf8(path) as file:
            return not any("\0" in each for each in iter(lambda: file.read(2**18), ""))
    except UnicodeError:
        return False


def open_utf8(path: Path) -> TextIO:
    return path.open(encoding="utf-8-sig")


def require_table_bytes(path: Path, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"{path} holds over 1 GiB, too much for a table; split it, or use NetCDF.")


def decode(path: Path, content: bytes, encoding: str | None) -> str:
    """The text, with one kind of line end."""
    known = _evident_encoding(content) or encoding
    try:
        text = content.decode(known or "utf-8")
    except (UnicodeError, LookupError) as error:
        if known and not (known == "utf-8-sig" and isinstance(error, UnicodeError)):
            raise InputError(f"{path} cannot be read as {known}: {error}.") from error
        text = _decode_damaged(path, content) or _decode_legacy(path, content)
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError(f"{path} is not a text table; give CSV or a workbook.")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


@lru_cache(maxsize=2**16)
def clean(cell: str) -> str:
    """A cell without its padding, invisible marks and other scripts' digits."""
    if not cell.isascii() or "\x1a" in cell:
        cell = unicodedata.normalize("NFKC", cell).translate(_PLAIN)
    cell = cell.strip()
    if not cell.startswith(("=", "'")):
        return cell
    # Spreadsheets protect text as ="007" or '007.
    return re.sub(r"""^="(.*)"$|^'(.*?)'?$""", lambda match: match[1] or match[2] or "", cell)


def _evident_encoding(content: bytes) -> str | None:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    zeros = content[:4096:2].count(0), content[1:4096:2].count(0)
    if marked is None and max(zeros) > len(content[:4096]) / 4 > 4 * min(zeros):
        return "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    return marked


def _decode_damaged(path: Path, content: bytes) -> str | None:
    """UTF-8 into which a few bytes of cp1252 were pasted. None if it is not mostly UTF-8."""
    text = content.decode("utf-8", errors="surrogateescape")
    strays = [match.start() for match in _STRAY.finditer(text)]
    if len(content) - len(text) <= len(strays):
        return None
    line = text.count("\n", 0, strays[0]) + 1
    warn(f"{path.name}, line {line}: a letter is not UTF-8 like the rest, and is read as cp1252.")
    return _STRAY.sub(lambda match: bytes([ord(match[0]) % 256]).decode("cp1252", "replace"), text)


def _decode_legacy(path: Path, content: bytes) -> str:
    """The code page that gives a known heading. Digits are the same in all of them."""
    heads = ((each, content[: 2**14].decode(each, "replace")) for each in _CODE_PAGES)
    encoding = next((n for n, text in heads if has_known_words(text.translate(_PLAIN))), "cp1252")
    if b"\0" not in content:
        warn(
            f"{path.name} is not UTF-8 and is read as {encoding}; if names look wrong, give "
            "encoding= (--encoding)."
        )
    return content.decode(encoding, errors="replace")
