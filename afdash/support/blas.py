"""How many threads BLAS, the library behind matrix products, may use.

Wherever afdash runs threads of its own, BLAS gets one. Otherwise its threads wait in a busy loop for cores that
afdash's threads hold. Elsewhere the user's setting is left alone. `python -m benchmarks blas` measures the effect.
"""

import importlib
import threading
from contextlib import ExitStack

from threadpoolctl import threadpool_limits

_lock = threading.Lock()
_limits: list[threadpool_limits] = []  # the limit in force, once for each caller that still needs it


def limit_blas_threads() -> ExitStack:
    """Give BLAS one thread from now on, or, in a `with` statement, until the block ends.

    The setting belongs to the whole process. So it is restored only when the last of several callers has finished.
    """
    importlib.import_module("scipy.linalg")  # SciPy has its own BLAS, and only a loaded library can be limited
    with _lock:
        _limits.append(_limits[0] if _limits else threadpool_limits(1, "blas"))
    release = ExitStack()
    release.callback(_release)
    return release


def _release() -> None:
    with _lock:
        limit = _limits.pop()
        if not _limits:
            limit.restore_original_limits()
