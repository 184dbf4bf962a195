"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Kernel], Kernel]:
    """On first use, without the interpreter's lock, and cached if any folder can be written."""

    def decorate(kernel: Kernel) -> Any:
        try:
            return njit(cache=True, nogil=True, **options)(kernel)
        except RuntimeError:  # A read-only install and no home: each process compiles anew.
            return njit(nogil=True, **options)(kernel)

    return decorate
