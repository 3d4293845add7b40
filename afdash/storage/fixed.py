"""Names for samples that never change, so that a cache can know them again without reading them.

A name belongs to the array itself, not to a recording, whose samples `dataclasses.replace` could exchange.
"""

import weakref

import numpy as np

_names: dict[int, str] = {}  # by the array's `id`, for as long as it lives


def fix(samples: np.ndarray, name: str) -> None:
    """Make the array read-only. `name` must never be given to other values."""
    samples.flags.writeable = False
    _names[id(samples)] = name
    weakref.finalize(samples, _names.pop, id(samples), None)


def name_of(samples: np.ndarray) -> str | None:
    return None if samples.flags.writeable else _names.get(id(samples))
