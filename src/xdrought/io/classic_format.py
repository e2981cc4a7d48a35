"""The size that the header of a classic NetCDF file (CDF-1, 2 or 5) promises."""

import math
from pathlib import Path
from typing import BinaryIO

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def declared_size(path: Path) -> int:
    """The offset at which the last value of the last variable ends."""
    with path.open("rb") as file:
        header = _Header(file)
        records = header.count()
        lengths = [header.dimension() for _ in header.items()]
        header.skip_attributes()
        try:
            variables = [header.variable(lengths) for _ in header.items()]
        except IndexError:
            raise ValueError("its header is damaged") from None
    sizes = [size for _, size, in_records in variables if in_records]
    # Records are padded to four bytes, unless they hold a single variable.
    stride = sum(sizes) if len(sizes) == 1 else sum(size + -size % 4 for size in sizes)
    ends = (start + size + stride * (records - 1) * each for start, size, each in variables)
    return max(ends, default=0)


class _Header:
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
        self.skip_values()
        shape = [lengths[self.count()] for _ in range(self.count())]
        self.skip_attributes()
        width = self.type_bytes()
        self.count()  # a stored size, which overflows for large variables
        start = self.integer(4 if self.version == 1 else 8)
        return start, width * math.prod(length or 1 for length in shape), 0 in shape
