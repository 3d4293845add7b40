"""Arrays of three dimensions, which hold many recordings of the same leads and length."""

from afdash.errors import AmbiguousInputError, InputError
from afdash.io.recordings.arrays.neighbours import Neighbours
from afdash.io.recordings.options import CHOICES, ReadOptions
from afdash.support import limits

MAX_RECORDINGS = 100_000

_SHORTEST = 100  # samples in a stack's recordings
_CART_LEADS = 12
_FEW_LEADS = 16


def possible_axes(shape: tuple[int, ...]) -> dict[int, tuple[int, int]]:
    """Return the axes along which recordings may be stacked, each with the leads and samples that this leaves."""
    rests = {axis: sorted(shape[:axis] + shape[axis + 1 :]) for axis in range(3) if len(shape) == 3}
    return {
        axis: (short, long)
        for axis, (short, long) in rests.items()
        if short <= limits.MAX_LEADS and long >= _SHORTEST and shape[axis] <= MAX_RECORDINGS
    }


def stacking_axis(shape: tuple[int, ...], near: Neighbours, is_matlab: bool, options: ReadOptions) -> int:
    """Find the recordings' axis by the option, by the number of lead names, or by NumPy's custom that it is first."""
    ways, words = possible_axes(shape), CHOICES["recordings_in"]
    size = " x ".join(map(str, shape))
    if options.recordings_in:
        if words.index(options.recordings_in) not in ways:
            raise InputError(f"The {options.recordings_in} axis of a {size} array cannot be that of its recordings.")
        return words.index(options.recordings_in)
    ways = {axis: rest for axis, rest in ways.items() if near.names(rest[0], beside_stack=True)} or ways
    if len(ways) == 1:
        return next(iter(ways))
    if 0 in ways and not is_matlab:
        could_be_carts = any(n_leads == _CART_LEADS for n_leads, _ in ways.values())
        if ways[0][0] <= _FEW_LEADS or not could_be_carts:
            return 0
    question = f"The array is {size}. Along which axis are its recordings?"
    raise AmbiguousInputError(question, "recordings_in", [words[axis] for axis in ways])
