"""Small models in which two features meet, each with its measures worked out by hand."""

import pytest

from support import run

CASES = {
    "a claim at time 0 on a pool that breaks down": (
        """
        pools: {drill: {size: 1, breakdowns: {uptime: 4, repair: 2, clock: busy}}}
        processes: {job: {initial: 1, do: [{use: drill, time: 10}]}}
        """,
        {"job.time.mean": 14, "drill.Wq": 4, "drill.failures": 2},
    ),
    "a queue with no room hands over": (
        """
        queues: {q: {fields: {a: int}, capacity: 0}}
        processes:
          a: {initial: 1, do: [{put: q, with: {a: 2}}, {delay: 5}, {put: q, with: {a: 1}}]}
          b: {initial: 1, do: [{delay: 3}, {take: q}, {take: q, as: r}, {delay: r.a}]}
        """,
        {"a.time.mean": 8, "b.time.mean": 9},
    ),
    "two pools of one array, which may be the same": (
        """
        pools: {track: {size: [2, 1]}}
        processes:
          train: {initial: 3, do: [{use: ["track[0]", "track[entity.id % 2]"], time: 3}]}
        """,
        {"train.time.mean": 6},
    ),
    "work of a branch is interrupted on a pool that is also seized": (
        """
        pools: {a: {size: 2, preempt: resume}}
        processes:
          p: {initial: 1, do: [{seize: a}, {parallel: [[{use: a, time: 5, priority: 2}]]}]}
          q: {initial: 1, do: [{delay: 1}, {use: a, time: 1}]}
        """,
        {"p.time.mean": 6},
    ),
    "a release in a race, beside processor sharing": (
        """
        pools: {a: 1}
        stations: {cpu: {discipline: processor_sharing, service: 1.5, initial: 1}}
        processes:
          p: {initial: 1, do: [{race: [[{seize: a}, {delay: 1}, {release: a}], [{delay: 2}]]}]}
        """,
        {"p.time.mean": 1},
    ),
    "overtime on a unit that can break down is not preempted": (
        """
        pools:
          b:
            shifts: {on_duty: [1, 0], durations: [103, 10]}
            preempt: resume
            breakdowns: {uptime: 100, repair: 1}
        processes:
          p: {initial: 1, do: [{delay: 102}, {use: b, time: 5, priority: 2}]}
          q: {initial: 1, do: [{delay: 104}, {use: b, time: 1}]}
        """,
        {"p.time.mean": 107, "q.time.mean": 114},
    ),
    "a station chooses among pools by its entity": (
        """
        pools: {bay: {count: 3, size: 1}}
        sources: {s: {every: 1, limit: 1, attributes: {near: 2}, to: dock}}
        stations: {dock: {servers: 1, service: 4, needs: {any: bay, order_by: abs(index - near)}}}
        """,
        {"bay[2].in_service.sum": 4, "bay[0].in_service.sum": 0},
    ),
    "the waits of a batch count at the pool that it chose": (
        """
        pools: {a: 0, b: 1}
        sources: {s: {every: 1, limit: 2, to: oven}}
        stations: {oven: {servers: 1, batch: 2, service: 4, needs: {any: [a, b]}}}
        """,
        {"b.served": 2, "b.wait.sum": 1, "a.served": 0},
    ),
    "interrupted work goes before an older claim of its priority": (
        """
        pools: {a: {size: 2, preempt: resume}}
        processes:
          keeper: {initial: 1, do: [{seize: a}, {delay: 4}]}
          large: {initial: 1, do: [{delay: 1}, {use: {a: 2}, time: 10, priority: 1}]}
          small: {initial: 1, do: [{delay: 2}, {use: a, time: 2, priority: 1}]}
          urgent: {initial: 1, do: [{delay: 3}, {use: a, time: 1}]}
        """,
        {"small.time.mean": 5, "large.time.mean": 15},
    ),
    "an attribute that nothing reads is still drawn": (
        """
        distributions: {d: {sequence: {values: [1, 2, 4, 8]}}}
        sources: {s: {initial: 2, attributes: {unread: d()}, to: p}}
        processes: {p: {do: [{delay: d()}]}}
        """,
        {"p.time.sum": 12},
    ),
    "visits from branches share the attributes": (
        """
        attributes: {cost: 0}
        statistics: {bill: tally}
        stations:
          lab: {service: 2, set: {cost: cost + 5}}
          xray: {service: 3, set: {cost: cost + 20}}
        processes:
          p:
            initial: 1
            do:
              - parallel:
                  - [{visit: lab}]
                  - [{visit: xray}]
                  - [{delay: 1}, {set: {cost: 100}}, {wait_until: cost > 100, name: first}]
              - observe: {bill: cost}
        """,
        {"bill.sum": 125, "first.Wq": 1},
    ),
    "a withdrawn visit changes no later entity": (
        """
        attributes: {cost: 0}
        statistics: {bill: tally}
        sources: {s: {every: 2, limit: 6, to: p}}
        stations: {lab: {servers: inf, service: 7, set: {cost: cost + 5}}}
        processes: {p: {do: [{race: [[{visit: lab}], [{delay: 1.5}]]}, {observe: {bill: cost}}]}}
        """,
        {"bill.sum": 0, "lab.served": 6},
    ),
    "draws by entity go on from one visit to the next": (
        """
        distributions: {d: {exponential: {mean: 1}, per_entity: true}}
        stations: {lab: {service: d()}}
        processes:
          p: {initial: 1, do: [{for: i, in: range(9), do: [{parallel: [[{visit: lab}]]}]}]}
        """,
        {"lab.served": 9, "lab.sojourn.sd > 0.1": 1},
    ),
    "the last wait is known after a visit and a race": (
        """
        pools: {g: 1}
        statistics: {visited: tally, raced: tally}
        stations: {desk: {service: 5}}
        processes:
          p:
            initial: 2
            do:
              - visit: desk
              - observe: {visited: entity.wait}
              - race: [[{use: g, time: 8}], [{delay: 50}]]
              - observe: {raced: entity.wait}
        """,
        {"visited.sum": 5, "raced.sum": 3},
    ),
    "room is kept for what a losing branch puts back": (
        """
        queues: {q: {fields: {x: int}, capacity: 1}}
        stocks: {k: {capacity: 1}}
        processes:
          a: {initial: 1, do: [{race: [[{delay: 1}, {delay: 1}], [{take: q}], [{take: k}]]}]}
          b: {initial: 2, do: [{delay: 2}, {put: q, with: {x: 1}}]}
          c: {initial: 2, do: [{delay: 2}, {put: k}]}
        """,
        {"len(q)": 1, "b.completed": 1, "k.level": 1, "c.completed": 1},
    ),
    "a run does not end while a step waits for a mender": (
        """
        pools: {mender: 1, lathe: {size: 1, breakdowns: {uptime: 4, repair: 5, needs: mender}}}
        processes: {p: {initial: 1, do: [{delay: 6}, {use: mender, time: 1}]}}
        """,
        {"p.time.mean": 10},
    ),
    "a run ends though a station waits for what is held for good": (
        """
        pools: {key: 1}
        stocks: {never: {initial: 0}}
        sources: {s: {every: 1, limit: 1, to: door}}
        stations: {door: {shifts: {on_duty: [1, 0], durations: 5}, needs: key, service: 1}}
        processes: {p: {initial: 1, do: [{seize: key}, {take: never}]}}
        """,
        {"now": 1, "door.waiting": 1},
    ),
    "a procedure's name for a claim is its own": (
        """
        pools: {berth: 1, quay: 1, tug: 1, launch: 1}
        procedures: {tow: {do: [{seize: {any: [tug, launch]}, as: h}, delay: 1, release: h]}}
        processes:
          p: {initial: 1, do: [{seize: {any: [berth, quay]}, as: h}, call: tow, delay: 9, release: h]}
        """,
        {"berth.in_service.sum": 10, "tug.in_service.sum": 1},
    ),
    "a name stands for the last claim that had it": (
        """
        pools: {a: 1, b: 1}
        processes:
          p: {initial: 1, do: [{seize: a, as: h}, {seize: b, as: h}, delay: 1, release: h, delay: 2]}
        """,
        {"a.in_service.sum": 3, "b.in_service.sum": 1},
    ),
    "after a race, a name stands for the winner's claim": (
        """
        pools: {crane: 5}
        processes:
          p:
            initial: 1
            do:
              - race: [[{seize: crane, as: h}, delay: 9], [delay: 1, {seize: {crane: 2}, as: h}]]
              - delay: 2
              - release: h
              - delay: 3
        """,
        {"crane.in_service.sum": 5},
    ),
    "after a counted race too": (
        """
        pools: {disk: {count: 3, size: 1}}
        processes:
          p:
            initial: 1
            do:
              - race: {count: 2, do: [{seize: {any: disk}, as: h}, delay: 5 - 4 * index]}
              - delay: 2
              - release: h
              - delay: 3
        """,
        {"disk[0].in_service.sum": 1, "disk[1].in_service.sum": 3},
    ),
    "a branch releases an older claim on a pool, and then loses": (
        """
        pools: {a: 3}
        processes:
          p:
            initial: 1
            do:
              - {seize: a, as: old}
              - race: [[seize: a, delay: 1, release: old, delay: 9], [delay: 3]]
              - delay: 2
        """,
        {"a.in_service.sum": 4},
    ),
    "a branch releases an older claim on an array, and then loses": (
        """
        pools: {a: {count: 1, size: 3}}
        processes:
          p:
            initial: 1
            do:
              - {seize: "a[0]", as: old}
              - race: [[seize: "a[0]", delay: 1, release: old, delay: 9], [delay: 3]]
              - delay: 2
        """,
        {"a.in_service.sum": 4},
    ),
    "a branch releases its own unit beside a race that holds an older one": (
        """
        pools: {a: {count: 1, size: 2}}
        processes:
          p:
            initial: 1
            do:
              - parallel:
                  - [race: [[seize: "a[0]", delay: 9], [delay: 3]]]
                  - [delay: 1, seize: "a[0]", delay: 1, release: "a[0]"]
              - delay: 2
        """,
        {"a.in_service.sum": 4},
    ),
    "a race of two puts that get room at one instant": (
        """
        stocks: {left: {initial: 1, capacity: 1}, right: {initial: 1, capacity: 1}}
        processes:
          box: {initial: 1, do: [race: [[put: left], [put: right]]]}
          lift: {initial: 1, do: [delay: 1, take: right, take: left]}
        """,
        {"left.level": 1, "right.level": 0, "right.added": 0},
    ),
    "and of two records, which are handed over": (
        """
        queues: {left: {fields: {a: int}, capacity: 0}, right: {fields: {a: int}, capacity: 0}}
        processes:
          box: {initial: 1, do: [race: [[{put: left, with: {a: 1}}], [{put: right, with: {a: 1}}]]]}
          one: {initial: 1, do: [delay: 1, {take: right, patience: 5}]}
          two: {initial: 1, do: [delay: 1, {take: left, patience: 5}]}
        """,
        {"one.completed + two.completed": 1, "len(left) + len(right)": 0},
    ),
    "another branch changes what a taker wants": (
        """
        attributes: {want: 1}
        queues: {bin: {fields: {c: int}}}
        processes:
          supply: {initial: 1, do: [{put: bin, with: {c: 2}}, delay: 7, {put: bin, with: {c: 9}}]}
          p:
            initial: 1
            do: [parallel: [[{take: bin, as: r, where: r.c == want}], [delay: 3, set: {want: 2}]]]
        """,
        {"p.time.mean": 3},
    ),
    "a withdrawn visit runs on_abandon": (
        """
        attributes: {left: 0}
        state: {hooks: 0, marked: 0}
        stations: {desk: {service: 5, patience: 50, on_abandon: [set: {hooks: hooks + 1, left: 1}]}}
        processes:
          p: {initial: 2, do: [race: [[visit: desk], [delay: 2]], set: {marked: marked + left}]}
        """,
        {"desk.abandoned": 1, "hooks": 1, "marked": 1},
    ),
    "a condition that holds is no wait, though another waits in vain": (
        """
        state: {level: 0, started: 0}
        sources: {s: {every: 1, limit: 2, attributes: {need: 2 - now}, to: p}}
        processes:
          p: {do: [race: [[wait_until: level >= need], [set: {started: started + 1}, delay: 9]]]}
        """,
        {"started": 1},
    ),
    "a loop reads the record that each race has taken": (
        """
        queues: {q: {fields: {v: int}}}
        state: {total: 0}
        processes:
          feed: {initial: 1, do: [{for: v, in: "range(1, 9)", do: [{put: q, with: {v: v}}]}]}
          p:
            initial: 1
            do:
              - parallel: [[{take: q, as: r}], [delay: 1]]
              - while: r.v < 3
                do: [race: [[{take: q, as: r}], [delay: 1]], set: {total: total + r.v}]
              - {while: r.v < 5, do: [{take: q, as: r}]}
        """,
        {"total": 5, "len(q)": 3},
    ),
    "each branch has its own choice under a name that was used before": (
        """
        pools: {nurse: 1, senior: 1}
        processes:
          p:
            initial: 1
            do:
              - {use: {any: [nurse, senior]}, as: who, time: 1}
              - parallel:
                  count: 2
                  do: [{seize: {any: [nurse, senior]}, as: who}, delay: 1, delay: 8 if who == senior else 12]
        """,
        {"p.time.mean": 14},
    ),
    "a second race gives the winner's value too, and an earlier let is shared": (
        """
        state: {won: 0, both: 0}
        processes:
          p:
            initial: 1
            do:
              - race: [[let: {x: 1}, delay: 1], [let: {x: 2}, delay: 2]]
              - race: [[let: {x: x + 10}, delay: 1], [let: {x: 2}, delay: 2]]
              - set: {won: x}
              - let: {x: 0}
              - parallel: [[let: {x: x + 1}, delay: 1], [let: {x: x + 1}]]
              - set: {both: x}
        """,
        {"won": 11, "both": 2},
    ),
    "the parts of a wait": (
        """
        pools: {agent: 1}
        processes: {call: {initial: 4, do: [{use: agent, time: 2, patience: 5, name: line}]}}
        """,
        {
            "line.served_wait.mean": 2,
            "agent.abandoned_wait.sum": 5,
            "line.service_level(2)": 0.5,
            "line.inside.sum": 17,
        },
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_by_hand(case):
    text, expected = CASES[case]
    report = ", ".join(f"'{name}': '{name}'" for name in expected)
    found = run(f"{text}report: {{{report}}}")
    assert {name: found[name] for name in expected} == pytest.approx(expected)
