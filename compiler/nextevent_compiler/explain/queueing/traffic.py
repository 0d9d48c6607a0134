"""The traffic equations of an open network, λ = γ + λP."""

from collections.abc import Mapping
from math import inf

import numpy as np

from nextevent_compiler.ir.graphs import reached, reversed_graph

_SLACK = 1e-9


def arrival_rates(
    outside: Mapping[str, float], routing: Mapping[str, Mapping[str, float]]
) -> dict[str, float]:
    """Each station's total arrival rate, which is inf where entities come and can never leave.

    `routing[a][b]` is the share that goes from a on to b. The rest leave the network.
    """
    following = {a: [b for b, share in routing[a].items() if share > 0] for a in outside}
    preceding = reversed_graph(following)
    visited = reached((name for name, rate in outside.items() if rate), following)
    exits = (name for name in outside if sum(routing[name].values()) < 1 - _SLACK)
    draining = visited & reached(exits, preceding)

    index = {name: i for i, name in enumerate(name for name in outside if name in draining)}
    matrix = np.eye(len(index))
    for name, i in index.items():
        for other in index.keys() & routing[name].keys():
            matrix[index[other], i] -= routing[name][other]
    solved = np.linalg.solve(matrix, [outside[name] for name in index]).tolist()
    rates = {name: inf if name in visited else 0.0 for name in outside}
    return rates | dict(zip(index, solved, strict=True))
