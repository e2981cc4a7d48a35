"""Classic NetCDF (CDF-1, 2 and 5): where the header puts the values, and reading them directly.

netCDF4 gives the same values, but serves one thread at a time, for reading and writing alike. So
through it the reads of a CRU globe queue behind the writes, and further cores would only wait.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.missing import declared_fills
from xdrought.io.grids.formats import first_bytes

_LONGEST_NAME = 4096
# So many stay in the processor's cache while their fill values are replaced.
_CACHED_VALUES = 2**16
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_PACKING = {"scale_factor", "add_offset", "_Unsigned"}


@dataclass(frozen=True)
class Placement:
    """A variable's first and last offset, and the step between its records; 0 if it has none."""

    start: int
    end: int
    record_bytes: int


def read_placements(path: Path) -> dict[str, Placement]:
    """Those of every variable; none if this is no classic file."""
    if not path.is_file():
        return {}
    with path.open("rb") as file:
        if not file.peek(3).startswith(b"CDF"):
            return {}
        header = _ClassicHeader(file)
        records = header.count()
        lengths = [header.dimension() for _ in header.items()]
        header.skip_attributes()
        try:
            variables = {header.name(): header.variable(lengths) for _ in header.items()}
        except IndexError:
            raise ValueError("its header is damaged") from None
    sizes = [size for _, size, in_records in variables.values() if in_records]
    # Records are padded to four bytes, unless they hold a single variable.
    stride = sum(sizes) if len(sizes) == 1 else sum(size + -size % 4 for size in sizes)
    return {
        name: Placement(start, start + size + stride * (records - 1) * each, stride * each)
        for name, (start, size, each) in variables.items()
    }


def streamed_record_count(path: Path) -> bytes | None:
    """The count that a header should hold, if it has the mark of streaming in its place."""
    start = first_bytes(path)
    width = 8 if start.startswith(b"CDF\x05") else 4
    if not start.startswith(b"CDF") or start[4 : 4 + width] != b"\xff" * width:
        return None
    recorded = [each for each in read_placements(path).values() if each.record_bytes]
    length = path.stat().st_size - min((each.start for each in recorded), default=0)
    # Rounded up, so that a last record that is not whole shows as a file cut short.
    return (-(-max(length, 0) // recorded[0].record_bytes) if recorded else 0).to_bytes(
        width, "big"
    )


class _ClassicHeader:
    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.version = self.integer(4) & 0xFF

    def integer(self, width: int) -> int:
        raw = self.file.read(width)
        if len(raw) < width:
            raise ValueError("its header is cut short")
        return int.from_bytes(raw, "big", signed=True)

    def count(self) -> int:
        return max(self.integer(8 if self.version == 5 else 4), 0)

    def items(self) -> range:
        self.integer(4)  # the list's tag
        return range(self.count())

    def skip_values(self, width: int = 1) -> None:
        size = width * self.count()
        self.file.seek(size + -size % 4, 1)

    def name(self) -> str:
        size = self.count()
        if size > _LONGEST_NAME:
            raise ValueError("its header is damaged")
        return self.file.read(size + -size % 4)[:size].decode(errors="replace")

    def type_bytes(self) -> int:
        width = _TYPE_BYTES.get(self.integer(4))
        if width is None:
            raise ValueError("its header is damaged")
        return width

    def dimension(self) -> int:
        self.skip_values()
        return self.count()

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.skip_values()
            self.skip_values(self.type_bytes())

    def variable(self, lengths: list[int]) -> tuple[int, int, bool]:
        """Its start, its bytes (in one record), and whether it runs along the records."""
        shape = [lengths[self.count()] for _ in range(self.count())]
        self.skip_attributes()
        width = self.type_bytes()
        self.count()  # a stored size, which overflows for large variables
        start = self.integer(4 if self.version == 1 else 8)
        return start, width * math.prod(length or 1 for length in shape), 0 in shape


def plain_floats(data: xr.DataArray) -> "_ClassicArray | None":
    """A file's whole variable for dask to read, if it is such plain floats."""
    path, stored = Path(data.encoding.get("source", "")), data.encoding.get("dtype")
    plain = data.dtype.kind == "f" and stored == data.dtype and not _PACKING & set(data.encoding)
    whole = data.ndim > 1 and data.shape == data.encoding.get("original_shape")
    placement = read_placements(path).get(str(data.name)) if plain and whole else None
    return None if placement is None else _ClassicArray(path.resolve(), placement, data)


class _ClassicArray:
    """What dask needs of an array."""

    def __init__(self, path: Path, placement: Placement, like: xr.DataArray) -> None:
        self.path, self.placement, self.shape, self.dtype = path, placement, like.shape, like.dtype
        self.ndim = like.ndim
        self.fills = np.unique(declared_fills(like.encoding).astype(like.dtype))

    def __getitem__(self, key: Any) -> np.ndarray:
        # Mapped anew for each block, so that the pages that were read are let go again.
        content = np.memmap(self.path, mode="r", offset=self.placement.start)
        strides = [
            int(np.prod(self.shape[axis + 1 :])) * self.dtype.itemsize for axis in range(self.ndim)
        ]
        strides[0] = self.placement.record_bytes or strides[0]
        stored = np.ndarray(self.shape, self.dtype.newbyteorder(">"), content, strides=strides)
        wanted = stored[key]
        values = np.empty(wanted.shape, self.dtype)
        source, target = np.atleast_1d(wanted, values)
        rows = max(_CACHED_VALUES * len(target) // max(target.size, 1), 1)
        for start in range(0, len(target), rows):
            part = target[start : start + rows]
            part[...] = source[start : start + rows]
            for fill in self.fills:
                np.copyto(part, np.nan, where=part == fill)
        return values
