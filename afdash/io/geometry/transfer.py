"""Read a transfer matrix: the potential at each lead for a unit potential at each atrial node."""

from contextlib import closing
from pathlib import Path

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import choose, reading, refuse_foreign
from afdash.io.containers import variables as var
from afdash.io.containers.lines import read_lines
from afdash.io.containers.table import Table
from afdash.io.recordings import formats, timebase
from afdash.io.recordings.options import NO_OPTIONS, ReadOptions
from afdash.support import limits


def read_transfer(
    path: Path | str, n_leads: int | None = None, n_nodes: int | None = None, options: ReadOptions = NO_OPTIONS
) -> np.ndarray:
    """Read a transfer matrix, stored either way round.

    Args:
        path: A MAT, NPY or NPZ file, or a table.
        n_leads: Decides which way round it is. Without a count the shorter side is the leads, and a square matrix has
            its leads in rows.
        n_nodes: The number of atrial nodes, which decides the same.
        options: Of these, `variable`, `leads_in` and `decimal` apply.

    Returns:
        The (n_leads, n_nodes) matrix.

    Raises:
        InputError: If the file cannot be read, or does not fit the counts.
    """
    path = Path(path)
    with reading(path):
        refuse_foreign(path, "a transfer matrix")
        found = formats.identify(path)
        if found in (formats.MATLAB, formats.NUMPY):
            matrix = _from_variables(var.load(path), n_leads, n_nodes, options.variable)
        elif found in (formats.TABLE, formats.WORKBOOK):
            matrix = _from_table(path, options)
        else:
            raise InputError(f"The file is {found.kind}; a transfer matrix must be MAT, NPY, NPZ or a table.")
        ways = {"rows": [matrix], "columns": [matrix.T]}.get(
            options.leads_in or "", sorted([matrix, matrix.T], key=len)
        )
        fitting = [way for way in ways if _fits(way.shape, n_leads, n_nodes)]
        if not fitting:
            needed = " and ".join(f"{n} {what}" for n, what in ((n_leads, "leads"), (n_nodes, "atrial nodes")) if n)
            raise InputError(f"The matrix is {matrix.shape[0]} x {matrix.shape[1]}, but there are {needed}.")
        matrix = fitting[0]
        if not 1 < len(matrix) <= limits.MAX_LEADS or not 1 < matrix.shape[1] <= limits.MAX_MESH_NODES:
            raise InputError(
                f"The matrix is for {len(matrix)} leads and {matrix.shape[1]} nodes; it must be for "
                f"2 to {limits.MAX_LEADS} leads and 2 to {limits.MAX_MESH_NODES:,} nodes."
            )
        if not np.isfinite(matrix).all() or not matrix.any():
            raise InputError("The matrix has missing or infinite values, or is all zero.")
        return np.array(matrix, dtype=float, order="C")


def _fits(shape: tuple[int, ...], n_leads: int | None, n_nodes: int | None) -> bool:
    return n_leads in (None, shape[0]) and n_nodes in (None, shape[1])


def _from_variables(
    variables: var.Variables, n_leads: int | None, n_nodes: int | None, chosen: str | None
) -> np.ndarray:
    shapes = {n: v.shape for n, v in variables.items() if v.ndim == 2 and var.is_numeric(v) and min(v.shape) > 3}
    if not shapes:
        raise InputError("The file holds no matrix of leads by atrial nodes.")
    names = list(shapes)
    if chosen is None:
        names = [name for name in names if var.TRANSFER.search(var.leaf(name))] or names
        names = [n for n in names if any(_fits(shapes[n][::way], n_leads, n_nodes) for way in (1, -1))] or names
    return variables[choose(names, chosen, "matrix")]


def _from_table(path: Path, options: ReadOptions) -> np.ndarray:
    blocks: list[np.ndarray] = []
    with closing(read_lines(path, options.variable, [])) as batches:
        for block in Table(batches, options.decimal, []).blocks():
            blocks.append(block)
            if sum(each.size for each in blocks) > (limits.MAX_LEADS + 1) * (limits.MAX_MESH_NODES + 1):
                raise InputError(f"The matrix is larger than {limits.MAX_LEADS} x {limits.MAX_MESH_NODES:,}.")
    matrix = np.concatenate(blocks)
    return matrix[:, 1:] if len(matrix) > 2 and timebase.is_counter(matrix[:, 0]) else matrix  # numbered rows
