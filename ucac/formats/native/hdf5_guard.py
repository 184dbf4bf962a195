"""Opening an HDF5 file that may be damaged or hostile."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py

from ucac.errors import InputError, UcacError
from ucac.formats.native import rehearsal
from ucac.sheets import limits
from ucac.sheets.atomic import PathLike
from ucac.sheets.spelling import shown

# Any other filter would make the library look for a plug-in to load.
_FILTERS = (
    h5py.h5z.FILTER_DEFLATE,
    h5py.h5z.FILTER_SHUFFLE,
    h5py.h5z.FILTER_FLETCHER32,
    h5py.h5z.FILTER_LZF,
)
_COPY_SPEEDUP = 100  # Of text that is only copied, over data that must be unpacked.
LIBRARY_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError)


@contextmanager
def open_hdf5(path: PathLike, only: str = "") -> Iterator[h5py.File]:
    """Open a file to read, once it is known to be self-contained and within the size limit.

    With `only`, just the datasets of that name are checked, and the block must read no others.
    Damage that shows only while the block reads the file also becomes an InputError.
    """
    limits.check_file(Path(path), limits.HDF5_BYTES)
    _rehearse(_read_all, path, only)
    try:
        if not h5py.is_hdf5(path):
            raise InputError(f"{path}: this is not an HDF5 file")
        with h5py.File(path, "r", locking=False) as file:
            for _ in _check(list(_objects(file, str(path))), str(path), only):
                pass
            yield file
    except UcacError:
        raise
    except LIBRARY_ERRORS as error:
        raise InputError(f"{path}: the HDF5 file is truncated or damaged ({error})") from None


def datasets(file: h5py.File, only: str) -> list[h5py.Dataset]:
    """Those of one name, in any group of a file from `open_hdf5`."""
    return [item for item in _objects(file, file.filename) if _is_wanted(item, only)]


def top_names(path: Path) -> list[str]:
    """The attributes and members at the top of a file, or none if they cannot be listed."""
    limits.check_file(path, limits.HDF5_BYTES)
    _rehearse(_list_top, path)
    return _top_names(path)


def _top_names(path: PathLike) -> list[str]:
    with suppress(*LIBRARY_ERRORS), h5py.File(path, "r", locking=False) as file:
        return [*file.attrs, *file]
    return []


def _rehearse(reading: rehearsal.Reading, path: PathLike, *arguments: str) -> None:
    if not rehearsal.survives(reading, os.path.abspath(path), *arguments):
        raise InputError(f"{path}: the HDF5 file is damaged (the library hangs or crashes on it)")


def _list_top(path: str) -> Iterator[int]:
    yield 0
    _top_names(path)


def _read_all(path: str, only: str) -> Iterator[int]:
    """Read whatever a block of `open_hdf5` could, past errors in parts that it might not need."""
    yield (copying := os.path.getsize(path) // _COPY_SPEEDUP)
    with h5py.File(path, "r", locking=False) as file:
        items = []
        for item in _objects(file, path):
            items.append(item)
            yield 0
        yield from _check(items, path, only)
        for item in items:
            with suppress(Exception):
                for name in item.attrs:
                    yield 0
                    with suppress(Exception):
                        item.attrs[name]
            if _is_wanted(item, only):
                yield item.nbytes + (copying if item.dtype.hasobject else 0)
                with suppress(Exception):
                    item[()]


def _check(items: list[h5py.HLObject], place: str, only: str) -> Iterator[int]:
    """Refuse data that is elsewhere or too large. Yields the size of each step, for a rehearsal."""
    size, expanded = os.path.getsize(place), 0
    for item in items:
        yield 0
        if _is_wanted(item, only):
            _check_storage(item, f"{place}, dataset {shown(item.name)}")
            for part in _sizes(item, size):
                expanded += part
                limits.check_size(place, expanded, limits.HDF5_BYTES, expanded=True)
                yield size // _COPY_SPEEDUP if item.dtype.hasobject else 0


def _is_wanted(item: h5py.HLObject, only: str) -> bool:
    return isinstance(item, h5py.Dataset) and (not only or item.name.endswith(f"/{only}"))


def _objects(file: h5py.File, place: str) -> Iterator[h5py.Group | h5py.Dataset]:
    """Every group and dataset, looking at each link before following it."""
    groups, count, seen = [file], 0, {file["/"].id}
    while groups:
        group = groups.pop()
        yield group
        count += len(group)
        if count > limits.HDF5_OBJECTS:
            raise InputError(
                f"{place}: the file is past the limit of {limits.HDF5_OBJECTS:,} objects"
            )
        for name in group:
            if not isinstance(group.get(name, getlink=True), h5py.HardLink):
                raise InputError(
                    f"{place}: {shown(name)} is a link to another file or place, "
                    "and links are not followed"
                )
            item = group[name]
            if isinstance(item, h5py.Group):
                if item.id in seen:
                    raise InputError(f"{place}: the group {shown(name)} holds itself or is shared")
                seen.add(item.id)
                groups.append(item)
            elif isinstance(item, h5py.Dataset):
                yield item


def _check_storage(dataset: h5py.Dataset, place: str) -> None:
    # Even asking a virtual dataset for its shape can open its sources.
    properties = dataset.id.get_create_plist()
    if properties.get_layout() == h5py.h5d.VIRTUAL or properties.get_external_count():
        raise InputError(f"{place}: its data is in other files, and such links are not followed")
    if any(properties.get_filter(i)[0] not in _FILTERS for i in range(properties.get_nfilters())):
        raise InputError(f"{place}: it is compressed in a way that is not read; use gzip")
    if dataset.dtype.hasobject and not h5py.check_string_dtype(dataset.dtype):
        raise InputError(f"{place}: it holds neither numbers nor text, so ucac did not write it")


def _sizes(dataset: h5py.Dataset, file_size: int) -> Iterator[int]:
    """The bytes that reading a dataset takes, in parts, so that the caller can stop early."""
    if dataset.shape is None:
        return
    count = math.prod(dataset.shape)
    item_size = 64 if dataset.dtype.hasobject else dataset.dtype.itemsize
    yield max(count, math.prod(dataset.chunks or ())) * item_size
    if dataset.dtype.hasobject and dataset.shape and count:
        # Strings of variable length may all point at the same long text in the file.
        row_size = count // len(dataset) * file_size
        if dataset.ndim > 1:
            yield row_size
        step = max(1, 64 * limits.MIB // row_size)
        for start in range(0, len(dataset), step):
            yield sum(map(len, dataset[start : start + step].flat))
