"""Numba's compiler, with a cache that cannot fail. Import it only where it is used: Numba is slow to load."""

import contextlib
from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import FunctionCache


class _FaultTolerantCache(FunctionCache):
    """A cache that ignores a damaged file and a full disk, on which Numba's own cache raises an error."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile as `numba.njit(cache=True, nogil=True, **options)` does, but without a cache if no folder is writable."""

    def compiled(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(nogil=True, **options)(function)
        with contextlib.suppress(RuntimeError, OSError):
            dispatcher._cache = _FaultTolerantCache(function)  # all that `cache=True` does
        return dispatcher

    return compiled
