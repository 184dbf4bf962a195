"""The fields of a MATPOWER case in a MAT-file of versions 5 to 7.

SciPy reads these too, but a damaged file can crash it, and it unpacks without a limit.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from pathlib import Path

import numpy as np

from ucac.errors import InputError
from ucac.formats.matpower.field import Field, Value
from ucac.sheets import limits

MAT_BYTES = 256 * limits.MIB  # The file, and all its variables once unpacked.
_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # The version and a mark end the header.
_NUMBER_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
    17: "u2", 18: "u4",
}  # fmt: skip
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16  # The other types of element.
_CELL, _STRUCT, _CHAR, _NUMERIC, _OPAQUE = 1, 2, 4, range(6, 16), 17  # The classes of array.
_COMPLEX = 0x800
_OTHER = "?"  # Stands for a value that is neither real numbers nor text.

Element = tuple[int, memoryview]  # A type and its bytes.


@dataclass(frozen=True)
class _Array:
    name: str
    kind: int
    shape: list[int]
    parts: list[Element]


def read_mat_fields(path: Path) -> dict[str, Field]:
    """The fields of the file's one case structure, or else its variables."""
    limits.check_file(path, MAT_BYTES)
    data = path.read_bytes()
    if (order := _BYTE_ORDERS.get(data[_HEADER_BYTES - 4 : _HEADER_BYTES])) is None:
        newer = data.startswith(b"MATLAB 7.3")
        what = "a MAT-file of version 7.3" if newer else "not a MAT-file of versions 5 to 7"
        raise InputError(f"{path}: this is {what}. Write it with save('case.mat', 'mpc', '-v7')")
    file = _MatFile(path, order)
    try:
        variables = {a.name: a for a in file.variables(memoryview(data)[_HEADER_BYTES:]) if a.name}
        cases = {
            name: found for name, a in variables.items() if "bus" in (found := file.members(a))
        }
        if len(cases) > 1 and "mpc" not in cases:
            raise InputError(f"{path}: the file holds several cases; save one alone, or as mpc")
        arrays = cases.get("mpc") or next(iter(cases.values()), variables)
        return {name: Field(file.rows(array)) for name, array in arrays.items()}
    except InputError:
        raise
    except (ValueError, LookupError, OverflowError, struct.error, zlib.error):
        raise InputError(f"{path}: the MAT-file is truncated or damaged") from None


class _MatFile:
    def __init__(self, path: Path, order: str) -> None:
        self._path, self._order, self._unpacked, self._cells = path, order, 0, 0

    def variables(self, data: memoryview) -> Iterator[_Array]:
        for kind, body in self._elements(data):
            inner = self._elements(self._unpack(body)) if kind == _COMPRESSED else [(kind, body)]
            yield from map(self._array, inner)

    def members(self, array: _Array) -> dict[str, _Array]:
        """The fields of a single structure; none of any other array."""
        if array.kind != _STRUCT or prod(array.shape) != 1:
            return {}
        length, names, *values = array.parts
        width, text = int(self._numbers(length)[0]), bytes(names[1])
        starts = range(0, len(text), width) if text else ()
        return {
            text[k : k + width].split(b"\0")[0].decode("latin-1"): self._array(value)
            for k, value in zip(starts, values, strict=True)
        }

    def rows(self, array: _Array, nested: bool = False) -> list[list[Value]]:
        """Numbers, texts, or the first value of each cell. MATLAB stores column after column."""
        if not prod(array.shape):
            return []
        if len(array.shape) != 2 or (nested and array.kind == _CELL):
            return [[_OTHER]]
        if array.kind in _NUMERIC:
            return self._numbers(array.parts[0]).reshape(array.shape, order="F").tolist()
        height = array.shape[0]
        if array.kind == _CHAR:
            text = self._text(array.parts[0])
            return [[text[k::height].strip()] for k in range(min(height, len(text)))]
        if array.kind == _CELL:
            cells = [(self.rows(self._array(part), True) or [[""]])[0][0] for part in array.parts]
            return [cells[k::height] for k in range(min(height, len(cells)))]
        return [[_OTHER]]

    def _elements(self, data: memoryview) -> Iterator[Element]:
        at = 0
        while at < len(data):
            self._count(50)  # An element takes about as much memory as so many numbers.
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # Up to four bytes are packed with their tag.
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                at += 8
            elif at + 8 + size > len(data):
                raise ValueError
            else:
                yield kind, data[at + 8 : at + 8 + size]
                at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _unpack(self, body: memoryview) -> memoryview:
        stream = zlib.decompressobj()
        data = stream.decompress(body, MAT_BYTES - self._unpacked + 1)
        self._unpacked += len(data)
        limits.check_size(self._path, self._unpacked, MAT_BYTES, expanded=True)
        if not stream.eof:
            raise ValueError
        return memoryview(data)

    def _array(self, element: Element) -> _Array:
        if element[0] != _MATRIX:
            raise ValueError
        if not (parts := list(self._elements(element[1]))):
            return _Array("", 0, [0, 0], [])
        flags = int(self._numbers(parts[0])[0])
        if flags & 0xFF == _OPAQUE:  # An object, which has no shape.
            return _Array(self._text(parts[1]), _OPAQUE, [1, 1], [])
        shape = [int(length) for length in self._numbers(parts[1])[:32]]
        if min(shape) < 0:
            raise ValueError
        kind = _OPAQUE if flags & _COMPLEX else flags & 0xFF
        return _Array(self._text(parts[2]), kind, shape, parts[3:])

    def _numbers(self, element: Element) -> np.ndarray:
        values = np.frombuffer(element[1], self._order + _NUMBER_TYPES[element[0]])
        self._count(len(values))
        with np.errstate(all="ignore"):
            return values.astype(float)

    def _text(self, element: Element) -> str:
        if element[0] == _UTF8:
            self._count(len(element[1]))
            return bytes(element[1]).decode(errors="replace")
        return "".join(chr(int(code)) for code in self._numbers(element))

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > limits.TABLE_CELLS:
            raise InputError(f"{self._path}: past the limit of {limits.TABLE_CELLS:,} numbers")
