"""Sound processes get no warning."""

import pytest

from support import compiled

SOUND = {
    "an attribute that only a claim's key reads": """
        attributes: {k: 1}
        pools: {g: {size: [2, 2]}}
        processes: {p: {initial: 1, do: [{use: {"g[k]": 2}, time: 4}]}}
    """,
    "a worker that rests when the orders end": """
        stocks: {orders: {initial: 0}}
        sources: {s: {every: 1, limit: 5, to: ask}}
        processes:
          ask: {do: [{put: orders}]}
          work: {initial: 1, do: [{take: orders}, {delay: 2}], to: work}
    """,
    "a loop that a branch leaves": """
        processes:
          p:
            initial: 1
            do: [{race: [[{while: true, do: [{delay: 1}]}], [{delay: 5}]]}]
    """,
    "a loop that patience ends": """
        pools: {a: 1}
        processes:
          p: {initial: 2, do: [{seize: a, patience: 1}, {delay: 2}], to: p}
    """,
    "a branch's visit by entities that lack an attribute": """
        sources:
          plain: {initial: 1, to: p}
          sized: {initial: 1, attributes: {size: 2}, to: scale}
        stations: {desk: {service: 1}, scale: {service: size}}
        processes: {p: {do: [{parallel: [[{visit: desk}], [{delay: 1}]]}]}}
    """,
    "a stock that runs out, in a race with a timeout": """
        stocks: {s: {initial: 5}}
        processes: {p: {initial: 1, do: [race: [[{take: s, amount: 2}], [delay: 3]]]}}
    """,
    "a time that grows with the number of the pool that was got": """
        pools: {van: {count: 2, size: 1}}
        processes: {p: {initial: 1, do: [{use: {any: van}, as: i, time: i}]}}
    """,
    "a load of 1 where nothing varies": """
        pools: {press: 1}
        sources: {s: {every: 1, to: p}}
        processes: {p: {do: [{use: press, time: 1}]}}
        stop: {at: 10}
    """,
    "opposite orders behind one guard": """
        pools: {a: 1, b: 1, guard: 1}
        processes:
          p: {initial: 1, do: [seize: guard, seize: a, delay: 1, seize: b]}
          q: {initial: 1, do: [seize: guard, seize: b, delay: 1, seize: a]}
    """,
    "a counted loop": """
        pools: {a: 1}
        processes: {p: {initial: 2, do: [{for: i, in: range(3), do: [{use: a, time: 1 + i}]}]}}
    """,
}


@pytest.mark.parametrize("case", SOUND)
def test_no_warning(case):
    assert [warning.message for warning in compiled(SOUND[case]).warnings] == []
