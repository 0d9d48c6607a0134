"""Entities in the event form, and the other spellings that an expanded network uses."""

import pytest

from nextevent_compiler.diagnostics import SpecError
from support import compiled, means, on_both, run

# Patients 1 to 4 come at 0, 1, 2 and 3. Care takes 2 * acuity, and the highest acuity goes
# first, the latest among equals. Patient 1 is served from 0 to 4, 4 from 4 to 10 and 3 from
# 10 to 16. Patient 2 gives up at 1 + 12 = 13.
SURGERY = """
entities:
  patient:
    fields: {id: int, acuity: int, arrived: float}
    later: {wait: float, timer: handle, ticket: handle}
distributions:
  triage: {sequence: {values: [2, 1, 3, 3]}}
  care: {args: {acuity: int, scale: float}, constant: {value: scale * acuity}}
state: {made: 0, order: 0, lost: 0, lost_at: 0.0, head: 0}
queues:
  line: {fields: {patient: patient}, discipline: {order_by: -patient.acuity, ties: lifo}}
statistics: {wait: tally}
initialize: [{schedule: arrival}]
events:
  arrival:
    do:
      - set: {made: made + 1}
      - {if: made < 4, then: [{schedule: arrival, after: 1}]}
      - {create: patient, as: p, with: {id: made, acuity: triage(), arrived: now}}
      - {enqueue: line, with: {patient: p}, as: p.ticket}
      - {schedule: give_up, after: 12, with: {p: p}, as: p.timer}
      - set: {head: 10 * head + line.first.patient.id}
      - {if: not pending(departure), then: [{call: serve}]}
  give_up:
    args: {p: patient}
    do:
      - {remove: line, ticket: p.ticket}
      - set: {lost: p.id, lost_at: now}
      - dispose: p
  departure:
    args: {p: patient}
    do:
      - observe: {wait: p.wait}
      - set: {order: 10 * order + p.id}
      - dispose: p
      - {if: len(line) > 0, then: [{call: serve}]}
procedures:
  serve:
    do:
      - {dequeue: line, as: next}
      - let: {p: next.patient}
      - cancel: p.timer
      - {schedule: departure, after: "care(p.acuity, 2)", with: {p: p}}
      - set: {p.wait: now - p.arrived}
report: {order: order, lost: lost, lost_at: lost_at, head: head, waited: wait.sum, end: now}
"""


def test_queues_and_events_share_one_record():
    expected = {"order": 143, "lost": 2, "lost_at": 13, "head": 1234, "waited": 9, "end": 16}
    assert means(on_both(SURGERY)) == expected


def test_later_fields_start_afresh_in_a_record_that_is_used_again():
    text = """
    entities:
      job:
        fields: {id: int}
        later: {cost: float, seen: bool, stage: {one_of: [new, done]}, next: job}
    state: {cost: 0.0, seen: 0, stages: 0, nexts: 0, chain: 0}
    initialize:
      - {create: job, as: other, with: {id: 9}}
      - for: i
        in: range(1, 4)
        do:
          - {create: job, as: j, with: {id: i}}
          - set: {cost: cost + j.cost, seen: seen + j.seen, stages: stages + rank(j.stage)}
          - set: {nexts: 10 * nexts + j.next.id}
          - set: {j.cost: 5, j.seen: true, j.stage: done, j.next: other}
          - set: {j.next.id: j.next.id + rank(j.stage)}
          - dispose: j
      - set: {chain: other.id}
    report: {cost: cost, seen: seen, stages: stages, nexts: nexts, chain: chain}
    """
    assert means(on_both(text)) == {"cost": 0, "seen": 0, "stages": 0, "nexts": 123, "chain": 12}


def test_a_loop_and_a_search_reach_the_entities_in_a_queue():
    text = """
    entities: {job: {fields: {size: int}}}
    queues: {line: {fields: {job: job}}}
    state: {found: 0, last: 0}
    initialize:
      - for: i
        in: range(1, 5)
        do:
          - {create: job, as: j, with: {size: i}}
          - {enqueue: line, with: {job: j}}
      - {for: each, in: line, do: [{set: {each.job.size: each.job.size ** 2}}]}
      - {remove: line, as: big, where: big.job.size > 4, then: [{set: {found: big.job.size}}]}
      - set: {last: line.last.job.size}
    report: {found: found, last: last, left: len(line)}
    """
    assert run(text) == {"found": 9, "last": 16, "left": 3}


def test_a_draw_with_arguments_uses_the_stream_of_its_name():
    text = """
    distributions: {care: %s}
    state: {total: 0.0}
    initialize: [{set: {total: %s}}]
    report: {total: total}
    """
    passed = text % ("{args: {m: float}, exponential: {mean: m}}", "care(2) + care(8)")
    scaled = text % ("{exponential: {mean: 1}}", "2 * care() + 8 * care()")
    assert run(passed) == pytest.approx(run(scaled))


def test_the_components_of_a_mixture_see_its_arguments():
    text = """
    distributions:
      care:
        args: {m: float}
        mixture: {components: [{constant: {value: 3 * m}}, m], weights: [1, 0]}
    report: {drawn: care(2)}
    """
    assert run(text) == {"drawn": 6}


def test_a_split_can_keep_only_its_parts():
    text = """
    state: {level: [1, 3]}
    statistics: {held: {time_average: {of: "level[i]", split: {size: 2, index: i, whole: false}}}}
    initialize: [{schedule: rise, at: 5}]
    events: {rise: {do: [{set: {"level[0]": 2}}]}}
    stop: {at: 10}
    report: {first: "held[0].mean", second: "held[1].mean"}
    """
    assert run(text) == {"first": 1.5, "second": 3}
    with pytest.raises(SpecError, match="keeps only its parts"):
        compiled(text.replace("held[1]", "held"))


MISUSED = """
entities:
  job: {fields: {size: int}, later: {next: job}}
  tool:
distributions: {work: {args: {size: int}, exponential: {mean: size}}}
state: {x: 0.0}
queues: {line: {fields: {job: job}}}
statistics: {seen: tally}
records: {log: {fields: {size: int}}}
initialize:
  - {create: job, as: j, with: {size: 1}}
  - {create: tool, as: t}
  - ACTION
"""


def only_error(text):
    with pytest.raises(SpecError) as caught:
        compiled(text)
    (error,) = caught.value.diagnostics
    return error


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ("{assert: j == j.next}", "entities cannot be compared"),
        ("{set: {x: j + 1}}", "must be a number, and this is an entity"),
        ("{set: {x: j}}", "'x' cannot hold an entity"),
        ("{observe: {seen: j}}", "must be a number, and this is an entity"),
        ("{if: j, then: [stop]}", "must be a condition, and this is an entity"),
        ("{cancel: j}", "and this is an entity"),
        ("{record: log, with: {size: j}}", "'size' cannot hold an entity"),
        ("{set: {x: j.sise}}", "has no field 'sise'"),
        ("{set: {j.sise: 2}}", "has no field 'sise'"),
        ("{set: {x: j.size.size}}", "size"),
        ("{set: {j.size: 0.5}}", "holds a whole number"),
        ("{set: {j.next: t}}", "cannot hold an entity of type 'tool'"),
        ("{let: {j: 1}}", "'j' cannot hold a whole number"),
        ("{let: {j: t}}", "'j'"),
        ("{enqueue: line, with: {job: 1}}", "'job' cannot hold a whole number"),
        ("{create: jib, as: k}", "there is no entity type 'jib'"),
        ("{create: job, with: {size: 1}}", "'create' needs the key 'as'"),
        ("{create: job, as: k}", "needs a value for its field 'size'"),
        ("{create: job, as: k, with: {size: 1, next: j}}", "'next'"),
        ("{create: job, as: x, with: {size: 1}}", "'x' is already a state variable"),
        ("{dispose: x}", "'dispose' takes an entity"),
        ("{set: {x: work()}}", "a draw from 'work' is written work(size)"),
        ('{set: {x: "work(1, 2)"}}', "a draw from 'work' is written work(size)"),
        ("{set: {x: work(0.5)}}", "holds a whole number"),
        ("{set: {x: work(j)}}", "cannot hold an entity"),
        ("{set: {x: rank(x)}}", "rank takes"),
        ("{assert: pending(nothing)}", "there is no event 'nothing'"),
    ],
)
def test_a_misused_entity_is_refused_at_its_action(action, message):
    error = only_error(MISUSED.replace("ACTION", action))
    assert message in error.message
    assert error.at.line == 13


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("report: {who: line.first.job}", "and this is an entity"),
        ("statistics: {who: {time_average: line.first.job}}", "and this is an entity"),
        ("state: {who: {type: job}}", "'type' cannot be 'job'"),
        ("records: {log: {fields: {who: job}}}", "entity"),
        ("distributions: {d: {args: {m: float}}}", "'d' has no family"),
        (
            "distributions: {d: {args: {m: int}, poisson: {mean: m}, constant: {value: 1}}}",
            "must be one family",
        ),
        (
            "distributions:\n  "
            "d: {mixture: {weights: [1], components: [{args: {}, constant: {value: 1}}]}}",
            "a component has the 'args' of its mixture",
        ),
        ("stations: {a: {service: 1, discipline: {order_by: 1, ties: lifo}}}", "key 'ties'"),
    ],
)
def test_a_misplaced_declaration_is_refused(section, message):
    start = "entities: {job: {fields: {size: int}}}\nqueues: {line: {fields: {job: job}}}\n"
    assert message in only_error(start + section).message
