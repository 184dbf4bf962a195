"""Printing that survives any terminal, a closed pipe, and names that hold control characters."""

from __future__ import annotations

import contextlib
import io
import logging
import os
import sys
from typing import TextIO

from ucac.errors import OutputError, UcacError
from ucac.sheets.spelling import printable


def prepare() -> None:
    """Spell out the characters that the terminal cannot show, rather than fail on them."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: str) -> None:
    """Print to standard output. A reader that has left, such as ``head``, is no error."""
    try:
        _write(sys.stdout, text)
    except OSError as error:
        _abandon(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise OutputError(f"standard output cannot be written: {error.strerror}") from None


def tell(text: str) -> None:
    """Print to standard error. A solve must not end because nobody is watching it."""
    try:
        _write(sys.stderr, text)
    except OSError:
        _abandon(sys.stderr)


def explained(error: Exception) -> str:
    """An error in words for the user."""
    if isinstance(error, UcacError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory."
    return (
        f"a fault in ucac itself ({type(error).__name__}: {error}).\n"
        "Run again with UCAC_DEBUG=1 to see where."
    )


def flush() -> None:
    """Empty both streams, so that nothing is left to fail at exit."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            _abandon(stream)


class Warnings(logging.Handler):
    """Shows the library's log records on standard error, without tracebacks."""

    def emit(self, record: logging.LogRecord) -> None:
        """Print one record."""
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        tell(prefix + record.getMessage())


def _write(stream: TextIO | None, text: str) -> None:
    if stream is not None:
        stream.write("".join(printable(line) + "\n" for line in text.split("\n")))
        stream.flush()


def _abandon(stream: TextIO) -> None:
    """Send what is still buffered, and all that follows, nowhere."""
    with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
