"""The axes that a geometry file states, such as RAS, and the turn from them to afdash's own, which are LPS.

Each letter of such a code says where one axis points: left or right, posterior or anterior, superior or inferior.
"""

import re

import numpy as np

from afdash.errors import InputError

OWN = "LPS"
_AXIS_AND_SIGN = {"L": (0, 1), "R": (0, -1), "P": (1, 1), "A": (1, -1), "S": (2, 1), "I": (2, -1)}
_STATEMENT = re.compile(
    r"(?i)(?:\bspace|coord(?:inate)?[ _]?sys(?:tem)?|\bcoordinates|\baxes)[\s\"',;]*[=:][\s\"',;]*([LRPASI]{3})\b"
)


def is_code(text: str) -> bool:
    """Tell whether `text` has one letter for each of the body's three axes."""
    letters = text.upper()
    return len(letters) == 3 and {_AXIS_AND_SIGN.get(letter, (None,))[0] for letter in letters} == {0, 1, 2}


def stated_in(text: str) -> str | None:
    """Find the code in a comment such as `SPACE=RAS`, which 3D Slicer writes into every mesh."""
    return next((code.upper() for code in _STATEMENT.findall(text) if is_code(code)), None)


def to_own_axes(points: np.ndarray, code: str | None, warnings: list[str]) -> np.ndarray:
    """Return (n, 3) `points` in LPS. Without a `code` they are taken to be in LPS already."""
    if code is None or code.upper() == OWN or points.shape[1] != 3:
        return points
    if not is_code(code):
        raise InputError("The file gives its positions along axes that afdash does not know. Save them as LPS or RAS.")
    turned = np.empty(points.shape)
    for column, letter in enumerate(code.upper()):
        axis, sign = _AXIS_AND_SIGN[letter]
        turned[:, axis] = sign * points[:, column].astype(float)
    warnings.append(f"The file's axes are {code.upper()}. They were turned to +x left, +y posterior and +z up.")
    return turned
