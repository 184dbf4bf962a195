"""How every kernel is compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from numba import njit

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


# No kernel may use fastmath: with it, code fresh from the compiler and code from the cache round
# differently, and a run would not repeat.
def compiled(**options: Any) -> Callable[[Kernel], Kernel]:
    """On first use, without the interpreter's lock, and cached if any folder can be written."""

    def decorate(kernel: Kernel) -> Any:
        try:
            cached: Any = njit(cache=True, nogil=True, **options)(kernel)
        except RuntimeError:  # A read-only install and no home: each process compiles anew.
            return njit(nogil=True, **options)(kernel)
        if (cache := getattr(cached, "_cache", None)) is not None:
            cache.save_overload = _if_there_is_room(cache.save_overload)
        return cached

    return decorate


def _if_there_is_room(save: Callable[..., None]) -> Callable[..., None]:
    """Numba would let a full disk end the solve, for a cache that it can do without."""

    def attempt(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    return attempt
