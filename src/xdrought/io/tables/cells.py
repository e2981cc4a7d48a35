"""An array of texts, held as a code for each cell into the distinct spellings."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa


@dataclass(frozen=True, eq=False)
class Cells:
    """Indexed and compared like a NumPy array. A long table repeats few spellings, so this is
    smaller than the texts themselves, and far quicker to compare and to group.

    The ``spellings`` are distinct, and the first is empty. Some may be in no cell.
    """

    codes: np.ndarray
    spellings: np.ndarray

    @classmethod
    def of(cls, texts: Any) -> "Cells":
        """From an array of texts, or lists of them."""
        texts = np.asarray(texts, dtype=object)
        codes, spellings = pd.factorize(np.append("", texts))
        return cls(narrowed(codes[1:], len(spellings)).reshape(texts.shape), spellings)

    @classmethod
    def repeated(cls, text: str, count: int) -> "Cells":
        one = cls.of([text])
        return cls(one.codes.repeat(count), one.spellings)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.codes.shape

    @property
    def filled(self) -> np.ndarray:
        return self.codes != 0

    def any(self) -> bool:
        return bool(self.codes.any())

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, chosen: Any) -> Any:
        codes = self.codes[chosen]
        return Cells(codes, self.spellings) if codes.ndim else self.spellings[codes]

    def __iter__(self) -> Iterator[Any]:
        return map(self.spellings.__getitem__, self.codes)

    def __eq__(self, text: object) -> np.ndarray:  # type: ignore[override]
        return (self.spellings == text)[self.codes]

    def __ne__(self, text: object) -> np.ndarray:  # type: ignore[override]
        return (self.spellings != text)[self.codes]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.spellings[self.codes], dtype)

    def tolist(self) -> list[Any]:
        return np.asarray(self).tolist()

    def distinct(self) -> list[str]:
        """In order of appearance."""
        return self.spellings[pd.unique(self.codes.ravel())].tolist()

    def factorized(self) -> tuple[np.ndarray, list[str]]:
        """For each cell its place among the distinct texts, and those."""
        used = pd.unique(self.codes.ravel())
        places = np.zeros(len(self.spellings), self.codes.dtype)
        places[used] = np.arange(len(used))
        return places[self.codes], self.spellings[used].tolist()

    def replaced(self, chosen: Any, texts: Any) -> "Cells":
        """A copy, with other texts in the ``chosen`` cells."""
        new = texts if isinstance(texts, Cells) else Cells.of(texts)
        places, spellings = pd.factorize(np.concatenate([self.spellings, new.spellings]))
        codes = narrowed(self.codes, len(spellings))
        codes[chosen] = places[len(self.spellings) :][new.codes]
        return Cells(codes, spellings)

    def widened(self, width: int) -> "Cells":
        """With empty columns added, if it has fewer."""
        if self.shape[1] >= width:
            return self
        return Cells(np.pad(self.codes, ((0, 0), (0, width - self.shape[1]))), self.spellings)


def narrowed(codes: np.ndarray, count: int) -> np.ndarray:
    """A copy, in the smallest type that tells ``count`` things apart."""
    return codes.astype(np.min_scalar_type(count))


def coded_stamps(stamps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each stamp its place among the distinct ones, and those. NaT is one of them."""
    numbers = stamps.ravel().view(np.int64)
    if (numbers[1:] > numbers[:-1]).all():
        return narrowed(np.arange(stamps.size), stamps.size).reshape(stamps.shape), stamps.ravel()
    coded = pa.array(numbers).dictionary_encode()
    codes = narrowed(coded.indices.to_numpy(), len(coded.dictionary))
    return codes.reshape(stamps.shape), coded.dictionary.to_numpy().view(stamps.dtype)


def stacked(parts: Sequence[Cells]) -> Cells:
    """The rows of all the parts, as wide as the widest."""
    places, spellings = pd.factorize(np.concatenate([each.spellings for each in parts]))
    places = narrowed(places, len(spellings))
    shape = sum(map(len, parts)), max(each.shape[1] for each in parts)
    # By column, which is how they are looked at.
    codes, row, first = np.zeros(shape, places.dtype, order="F"), 0, 0
    for part in parts:
        codes[row : row + len(part), : part.shape[1]] = places[first:][part.codes]
        row, first = row + len(part), first + len(part.spellings)
    return Cells(codes, spellings)


def combination_codes(columns: Iterable[Cells | np.ndarray]) -> np.ndarray:
    """Numbers from 0, in order of appearance, that are equal where all the columns are."""
    first, *others = (each.codes if isinstance(each, Cells) else each for each in columns)
    codes = pd.factorize(first)[0]
    for column in others:
        own, distinct = pd.factorize(column)
        codes = pd.factorize(codes * len(distinct) + own)[0]
    return codes


def first_rows(codes: np.ndarray) -> np.ndarray:
    """Where each of the codes, which are numbered as they appear, comes first."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def combined(columns: Sequence[Cells], function: Callable[..., str]) -> Cells:
    """For each row, the text that a function makes of its cells."""
    codes = combination_codes(columns)
    rows = first_rows(codes)
    return Cells.of([*map(function, *(each[rows].tolist() for each in columns))])[codes]
