"""A table of replications that came in blocks: antithetic pairs, or rounds of strata."""

from math import isclose
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nextevent_analysis.estimation.means import Floats
from nextevent_compiler.data import Rows, Table, TableError
from nextevent_runtime.program.formatting import BLOCK_COLUMN, WEIGHT_COLUMN

Indices = NDArray[np.intp]


class Blocks(NamedTuple):
    indices: Indices  # of the rows, block by block, whatever the order of the file
    size: int = 1
    weights: tuple[float, ...] = ()  # within a block, if they differ


def block_columns(table: Table) -> list[str]:
    """Those that place a row in its block. An ordinary table has none."""
    if not table.is_of_blocks:
        return []
    wanted = [BLOCK_COLUMN, WEIGHT_COLUMN, "replication"]
    if lacking := [name for name in wanted if name not in table.names]:
        raise TableError(
            f"{table.place}: its rows come from pairs or strata, and it lacks the column "
            f"{lacking[0]!r}; write it again with --each-replication"
        )
    return wanted


def blocks_among(table: Table, rows: Rows, indices: Indices) -> Blocks:
    """The weights of a whole block add up to 1, so a row that is lost or repeated shows."""
    if not table.is_of_blocks:
        return Blocks(indices)

    def column(name: str) -> Floats:
        return rows[name].values[indices]

    order = np.lexsort((column("replication"), column(BLOCK_COLUMN)))
    sizes = np.unique(column(BLOCK_COLUMN), return_counts=True)[1]
    weights = column(WEIGHT_COLUMN)[order]
    first = weights[: sizes[0]]
    is_alike = not np.ptp(sizes) and np.allclose(weights.reshape(len(sizes), -1), first)
    if not (is_alike and first.min() > 0 and isclose(first.sum(), 1, rel_tol=1e-6)):
        raise TableError(
            f"{table.place}: its rows come from pairs or strata, so an estimate needs every row "
            f"of each {BLOCK_COLUMN!r} once; these rows are not whole blocks of one scenario"
        )
    return Blocks(indices[order], len(first), tuple(first.tolist()) if np.ptp(first) else ())
