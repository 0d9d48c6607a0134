"""Queues and cancellation, against plain Python lists fed the same operations."""

import random

import pytest
from scipy import stats

from support import failure_on_both, means, model, on_both

DISCIPLINES = {"fifo": "fifo", "lifo": "lifo", "ranked": "{order_by: key}"}
OPERATIONS = """
  {queue}_step:
    args: {{choice: int, n: int, key: float}}
    do:
      - if: choice < 4
        then:
          - {{enqueue: {queue}, with: {{id: step, key: key}}{keep}}}
      - if: len({queue}) > 0
        then:
          - if: choice == 4
            then: [{{dequeue: {queue}, as: r}}, {{call: note, with: {{id: r.id}}}}]
          - if: choice == 5
            then:
              - {{remove: {queue}, position: n % len({queue}), as: r}}
              - {{call: note, with: {{id: r.id}}}}
          - if: choice == 6
            then:
              - {{call: note, with: {{id: {queue}.first.id + {queue}.last.id}}}}
              - for: r
                in: {queue}
                do: [{{call: note, with: {{id: r.id}}}}, {{if: r.key > 3, then: [break]}}]
      - if: choice == 7
        then:
          - {{remove: {queue}, {selector}, as: r, then: [{{call: note, with: {{id: r.id}}}}], else: [{{call: note, with: {{id: 1}}}}]}}
"""
QUEUES = [(kind, ticketed) for kind in DISCIPLINES for ticketed in (False, True)]
NAMES = [f"{kind}_{int(ticketed)}" for kind, ticketed in QUEUES]
SPEC = "\n".join(
    [
        "parameters: {which: 0, choices: [0], numbers: [0], keys: [0.5]}",
        "state: {digest: 0, step: 0, tickets: {size: len(choices), type: handle}}",
        "queues:",
        *(
            f"  {name}: {{fields: {{id: int, key: float}}, discipline: {DISCIPLINES[kind]}}}"
            for name, (kind, _) in zip(NAMES, QUEUES, strict=True)
        ),
        "initialize:",
        "  - for: i",
        "    in: range(len(choices))",
        "    do:",
        "      - set: {step: i}",
        *(
            f"      - {{if: which == {index}, then: [{{call: {name}_step, with: "
            "{choice: 'choices[i]', n: 'numbers[i]', key: 'keys[i]'}}]}"
            for index, name in enumerate(NAMES)
        ),
        "procedures:",
        "  note: {args: {id: int}, do: [{set: {digest: (digest * 31 + id) % 1000000007}}]}",
        *(
            OPERATIONS.format(
                queue=name,
                keep=", as: 'tickets[step]'" if ticketed else "",
                selector="ticket: 'tickets[n]'" if ticketed else "where: r.id == n",
            )
            for name, (_, ticketed) in zip(NAMES, QUEUES, strict=True)
        ),
        "report:",
        "  seen: digest",
        "  left: " + " + ".join(f"len({name})" for name in NAMES),
    ]
)


def with_a_list(kind, choices, numbers, keys):
    line, noted = [], []
    for step, (choice, n, key) in enumerate(zip(choices, numbers, keys, strict=True)):
        if choice < 4:
            line.insert(0 if kind == "lifo" else len(line), (step, key))
            line.sort(key=lambda record: record[1] if kind == "ranked" else 0)
        elif choice == 7:
            found = [record for record in line if record[0] == n]
            noted.append(n if found else 1)
            line = [record for record in line if record[0] != n]
        elif line and choice == 6:
            noted.append(line[0][0] + line[-1][0])
            stop = next((index for index, record in enumerate(line) if record[1] > 3), len(line))
            noted += [record[0] for record in line[: stop + 1]]
        elif line:
            noted.append(line.pop(0 if choice == 4 else n % len(line))[0])
    digest = 0
    for value in noted:
        digest = (digest * 31 + value) % 1000000007
    return {"seen": digest, "left": len(line)}


@pytest.mark.parametrize("which", range(len(QUEUES)), ids=NAMES)
@pytest.mark.parametrize("weights", [[1] * 8, [1, 1, 1, 0, 1, 1, 1, 9], [1, 0, 0, 0, 1, 1, 1, 1]])
def test_every_operation_matches_a_list(which, weights):
    rng = random.Random(which)
    steps = range(2500)
    script = {
        "choices": rng.choices(range(8), weights, k=len(steps)),
        "numbers": [rng.randint(max(0, step - 200), step) for step in steps],
        "keys": [rng.choice([-1, 0, 1, 2.5, 4, rng.random()]) for _ in steps],
    }
    found = means(on_both(SPEC, parameters={"which": which, **script}))
    assert found == with_a_list(QUEUES[which][0], **script)


LINES = """
parameters: {case: 0, n: 0, index: 0}
distributions: {delay: {uniform: {min: 0, max: 1}}}
state: {picked: 0, previous: 0.0, cells: [3, 9, 1, 9], handles: {size: n, type: handle}, ran: 0}
queues:
  urn: {fields: {id: int}, discipline: random}
  lines: {count: 3}
  long: {fields: {x: float}}
  sorted: {fields: {x: float}, discipline: {order_by: -x}}
initialize:
  - if: case == 1
    then:
      - for: i
        in: range(1, 5)
        do: [{enqueue: urn, with: {id: i}}]
      - {enqueue: urn, with: {id: 5}, as: ticket}
      - {remove: urn, ticket: ticket}
      - {dequeue: urn, as: first}
      - {dequeue: urn, as: second}
      - set: {picked: first.id * 10 + second.id}
  - if: case == 2
    then:
      - for: i
        in: range(n)
        do:
          - {enqueue: long, with: {x: i}}
          - {enqueue: sorted, with: {x: delay()}}
          - {schedule: ring, after: delay(), with: {i: i}, as: 'handles[i]'}
      - for: i
        in: range(0, n, 3)
        do: [{cancel: 'handles[i]'}]
      - {schedule: wipe, at: 0.5}
  - {if: case == 3, then: [{dequeue: long}]}
  - {if: case == 4, then: [{set: {picked: 'cells[index]'}}]}
  - {if: case == 5, then: [{enqueue: 'lines[index]'}]}
  - {if: case == 6, then: [{set: {previous: 1 / index}}]}
  - {if: case == 7, then: [{set: {picked: 7 % index}}]}
  - {if: case == 8, then: [{set: {'cells[index]': 1}}]}
events:
  ring:
    args: {i: int}
    do:
      - {dequeue: long, as: oldest}
      - {dequeue: sorted, as: largest}
      - assert: now >= previous and oldest.x == ran and i % 3 != 0 and largest.x >= sorted.first.x
      - set: {previous: now, ran: ran + 1}
      - cancel: handles[i]
  wipe:
    do:
      - cancel: ring
      - {schedule: ring, at: 2, with: {i: 1}}
report:
  pair: picked
  rings: ran
  shortest: argmin(lines)
  longest: argmax(lines) + max(lines) + sum(lines)
  extremes: 1000 * argmax(cells) + 100 * argmin(cells) + 10 * max(cells) + min(cells)
  scalars: 10 * argmin(4, 2, 2) + argmax(1, 0, 5.5)
"""


def test_a_random_queue_serves_every_order_equally_often():
    on_both(LINES, parameters={"case": 1}, replications=50)
    pairs = (
        model(LINES)
        .run(parameters={"case": 1}, replications=24_000, engine="native")["pair"]
        .values
    )
    counts = [(pairs == 10 * a + b).sum() for a in range(1, 5) for b in range(1, 5) if a != b]
    assert sum(counts) == 24_000
    assert stats.chisquare(counts).pvalue > 0.001


def test_queues_and_the_event_list_grow_and_cancellation_is_exact():
    rings = on_both(LINES, parameters={"case": 2, "n": 90_000})["rings"].mean
    assert abs(rings - 1 - 30_000) < 4 * (60_000 * 0.25) ** 0.5


def test_functions_of_arrays_take_the_first_of_equals():
    found = means(on_both(LINES, parameters={"case": 5, "index": 0}))
    assert [found[name] for name in ("shortest", "longest", "extremes", "scalars")] == [
        1,
        2,
        1291,
        12,
    ]


@pytest.mark.parametrize(
    ("case", "index", "cause"),
    [
        (3, 0, "queue long is empty; test len(long) > 0 first"),
        (4, 4, "index 4 is outside cells, which has 4 items, counted from 0"),
        (4, -1, "index -1 is outside cells, which has 4 items, counted from 0"),
        (8, -1, "index -1 is outside cells, which has 4 items, counted from 0"),
        (5, 3, "index 3 is outside lines, which has 3 items, counted from 0"),
        (6, 0, "division by zero"),
        (7, 0, "division by zero"),
    ],
)
def test_a_fault_reads_the_same_on_both_engines(case, index, cause):
    error = failure_on_both(LINES, parameters={"case": case, "index": index})
    assert error.cause == cause
    assert f"case == {case}" in error.excerpt
