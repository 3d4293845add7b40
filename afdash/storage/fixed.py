"""Names for samples that never change, so that a cache can know them again without reading them.

A name is attached to the array and not to its recording, because `dataclasses.replace` can give a recording
other samples.
"""

import weakref

import numpy as np

_names: dict[int, str] = {}  # the key is the array's `id`; the entry is removed when the array is freed


def fix(samples: np.ndarray, name: str) -> None:
    """Make the array read-only and name it. The same name must never be given to different samples."""
    samples.flags.writeable = False
    _names[id(samples)] = name
    weakref.finalize(samples, _names.pop, id(samples), None)


def name_of(samples: np.ndarray) -> str | None:
    return None if samples.flags.writeable else _names.get(id(samples))
