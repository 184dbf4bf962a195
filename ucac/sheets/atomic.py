"""Writing so that a reader finds the old file or the new one, never a part of either."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ucac.errors import OutputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Raise OutputError unless a file can be written at this path. Leaves nothing behind."""
    with _as_output_error(path):
        _reserve_beside(_file_target(path)).unlink()


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` once the block has succeeded."""
    with _as_output_error(path):
        target = _file_target(path)
        temporary = _reserve_beside(target)
        try:
            yield temporary
            _flush(temporary)
            _keep_permissions(target, temporary)
            os.replace(temporary, target)
        finally:
            with suppress(OSError):
                temporary.unlink()


@contextmanager
def atomic_folder(
    path: PathLike, *, remove: Sequence[str] = (), keystone: str = ""
) -> Iterator[Path]:
    """Yield an empty folder, whose files move into `path` once the block has succeeded.

    Files named in `remove` go, and the others in `path` stay. The file `keystone` is absent while
    the rest change, so that a folder left by a killed process cannot be read as a mix of both.
    """
    with _as_output_error(path):
        target = Path(os.path.realpath(path))
        exists = target.exists()
        if exists and not target.is_dir():
            raise OutputError(f"cannot write {path}: it is a file, not a folder")
        _check_parent(path, target)
        stage = (target if exists else target.parent) / _temporary_name()
        stage.mkdir()
        try:
            yield stage
            for file in stage.iterdir():
                _flush(file)
            if exists:
                _swap(stage, target, remove, keystone)
            else:
                os.replace(stage, target)
        finally:
            shutil.rmtree(stage, ignore_errors=True)


def _swap(stage: Path, target: Path, remove: Sequence[str], keystone: str) -> None:
    new = sorted((file.name for file in stage.iterdir()), key=lambda name: name == keystone)
    old = list(dict.fromkeys([*reversed(new), *remove]))
    for name in old:
        if (target / name).exists():
            _file_target(target / name)
    backup = target / _temporary_name()
    backup.mkdir()
    moves = [(target / name, backup / name) for name in old]
    done = []
    try:
        for source, destination in moves + [(stage / name, target / name) for name in new]:
            if os.path.lexists(source):
                if source.parent == stage:
                    _keep_permissions(backup / source.name, source)
                os.replace(source, destination)
                done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            os.replace(destination, source)
        backup.rmdir()
        raise
    shutil.rmtree(backup, ignore_errors=True)


@contextmanager
def _as_output_error(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise OutputError(f"cannot write {path}: {cause}") from error


def _file_target(path: PathLike) -> Path:
    """The file that `path` stands for, so that a symbolic link is kept."""
    target = Path(os.path.realpath(path))
    _check_parent(path, target)
    if target.is_dir():
        raise OutputError(f"cannot write {path}: it is a folder")
    if target.exists() and not target.is_file():
        raise OutputError(f"cannot write {path}: it is not a regular file")
    if target.exists() and not os.access(target, os.W_OK):
        raise OutputError(f"cannot write {path}: it is read-only")
    return target


def _check_parent(path: PathLike, target: Path) -> None:
    if not target.parent.is_dir():
        raise OutputError(f"cannot write {path}: the folder {Path(path).parent} does not exist")


def _temporary_name() -> str:
    return f".ucac-{secrets.token_hex(6)}"


def _reserve_beside(target: Path) -> Path:
    # Libraries pick a format by suffix. Unlike tempfile, touch() honours the umask.
    temporary = target.with_name(_temporary_name() + target.suffix)
    temporary.touch(exist_ok=False)
    return temporary


def _keep_permissions(old: Path, new: Path) -> None:
    with suppress(OSError):
        shutil.copymode(old, new)


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
