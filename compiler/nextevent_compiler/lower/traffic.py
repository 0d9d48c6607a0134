"""The shares of a route, and the traffic equations of an open network, λ = γ + λP."""

from collections.abc import Callable, Mapping
from math import inf
from typing import Any

import numpy as np

from nextevent_compiler.ir.graphs import reached, reversed_graph
from nextevent_compiler.lower.network import SHARE_TOLERANCE, Among, Goto, Route, Shares
from nextevent_compiler.spec.nodes import Scalar


def route_shares(route: Route, value_of: Callable[[Scalar], Any]) -> dict[str, float] | None:
    """By target, in the long run. None if only a run can tell."""
    if isinstance(route, Goto):
        return {route.target.text: 1.0}
    if isinstance(route, Among) and route.rule.text == "round_robin":
        names = [target.text for target in route.targets]
        return {name: names.count(name) / len(names) for name in names}
    if not isinstance(route, Shares):
        return None
    given = {target.text: value_of(share) for target, share in route.shares if share}
    if None in given.values():
        return None
    rest = max(0.0, 1 - sum(given.values()))
    return {target.text: given.get(target.text, rest) for target, _ in route.shares}


def arrival_rates(
    outside: Mapping[str, float], routing: Mapping[str, Mapping[str, float]]
) -> dict[str, float]:
    """Each station's total arrival rate, which is inf where entities come and can never leave.

    `routing[a][b]` is the share that goes from a on to b. The rest leave the network.
    """
    following = {a: [b for b, share in routing[a].items() if share > 0] for a in outside}
    preceding = reversed_graph(following)
    visited = reached((name for name, rate in outside.items() if rate), following)
    exits = (name for name in outside if sum(routing[name].values()) < 1 - SHARE_TOLERANCE)
    draining = visited & reached(exits, preceding)

    index = {name: i for i, name in enumerate(name for name in outside if name in draining)}
    matrix = np.eye(len(index))
    for name, i in index.items():
        for other in index.keys() & routing[name].keys():
            matrix[index[other], i] -= routing[name][other]
    solved = np.linalg.solve(matrix, [outside[name] for name in index]).tolist()
    rates = {name: inf if name in visited else 0.0 for name in outside}
    return rates | dict(zip(index, solved, strict=True))
