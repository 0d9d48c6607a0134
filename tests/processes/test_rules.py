"""Rules 14 to 19 of docs/rules.md, each with exact ties and worked out by hand."""

import pytest

from support import failure_on_both, means, on_both, run

# `order` gains a digit at each note, so it tells who went first.
NOTE = """
        procedures: {note: {args: {n: int}, do: [{set: {order: 10 * order + n}}]}}
"""


def note(digit):
    return f"{{call: note, with: {{n: {digit}}}}}"


def test_14_a_step_that_can_be_met_at_once_is_no_wait():
    found = run(f"""{NOTE}
        state: {{order: 0}}
        pools: {{a: 2}}
        stocks: {{tank: {{initial: 2}}}}
        processes:
          first:
            initial: 1
            do:
              - {note(1)}
              - seize: a
              - take: tank
              - wait_until: order > 0
              - {{for: i, in: range(2), do: [{{put: tank}}, {note(2)}]}}
              - delay: 0
              - {note(4)}
          second: {{initial: 1, do: [{note(3)}]}}
        report: {{order: order, waited: a.p_wait + tank.p_wait}}
    """)
    assert (found["order"], found["waited"]) == (12234, 0)


def test_15_what_is_freed_goes_to_those_who_wait():
    """All ask again at 5. By priority and wait they are 2, 1 and 3, and then the holder."""
    found = means(
        on_both(f"""{NOTE}
        state: {{order: 0}}
        pools: {{a: 1}}
        sources: {{late: {{every: 5, limit: 1, to: arrival}}}}
        processes:
          holder:
            initial: 1
            do: [{{use: a, time: 5}}, {{use: a, time: 1, priority: 1}}, {note(4)}]
          old: {{initial: 1, do: [{{delay: 1}}, {{use: a, time: 1, priority: 1}}, {note(1)}]}}
          young: {{initial: 1, do: [{{delay: 2}}, {{use: a, time: 1, priority: 1}}, {note(3)}]}}
          urgent: {{initial: 1, do: [{{delay: 3}}, {{use: a, time: 1, patience: 2}}, {note(2)}]}}
          arrival: {{do: [{{seize: a, priority: -9, patience: 0}}, {note(9)}]}}
        report: {{order: order, end: now, lost: arrival.lost, waits: a.wait.sum}}
    """)
    )
    assert (found["order"], found["end"], found["lost"]) == (2134, 9, 1)
    assert found["waits"] == 2 + 5 + 5 + 3


def test_16_each_waiter_is_tested_just_before_it_goes_on():
    found = run(f"""{NOTE}
        state: {{order: 0, free: 0}}
        sources:
          s: {{every: 1, limit: 4, attributes: {{wanted: 5 - entity.id}}, to: borrow}}
        processes:
          borrow:
            do:
              - wait_until: free >= wanted
              - set: {{free: free - wanted}}
              - {note("entity.id")}
        events: {{refill: {{do: [{{set: {{free: free + 5}}}}]}}}}
        initialize: [{{schedule: refill, at: 6}}, {{schedule: refill, at: 7}}]
        report: {{order: order, free: free, time: borrow.time.sum}}
    """)
    assert (found["order"], found["free"], found["time"]) == (1423, 0, 5 + 2 + 5 + 4)


def test_17_a_large_taker_or_putter_holds_back_small_ones():
    found = run("""
        stocks: {tank: {initial: 1, capacity: 4}, bin: {initial: 3, capacity: 4}}
        processes:
          large: {initial: 1, do: [{parallel: [[{take: tank, amount: 3}], [{put: bin, amount: 3}]]}]}
          small: {initial: 1, do: [{delay: 1}, {parallel: [[{take: tank}], [{put: bin}]]}]}
          other:
            initial: 1
            do: [{for: i, in: range(3), do: [{delay: 2}, {put: tank}, {take: bin}]}]
        report: {taking: tank.wait.sum, putting: bin.put_wait.sum, left: tank.level + bin.level}
    """)
    assert (found["taking"], found["putting"], found["left"]) == (4 + 5, 4 + 5, 4)


def test_18_nothing_leaks():
    found = means(
        on_both(f"""{NOTE}
        state: {{order: 0}}
        pools: {{won: 1, lost: 1, kept: 1, none: 0}}
        processes:
          p:
            initial: 1
            do:
              - race:
                  - [{{seize: won}}, {{delay: 1}}, {{delay: 1}}, {note(1)}]
                  - [{{seize: lost}}, {{delay: 2}}, {note(9)}]
                  - [{{seize: none}}]
              - parallel: [[{{seize: kept}}], [{{delay: 1}}]]
              - parallel:
                  - [{{use: lost, time: 9}}, {note(9)}]
                  - [{{delay: 4}}, {{leave: lost}}]
        report:
          order: order
          won: won.in_service.sum
          lost: lost.in_service.sum
          kept: kept.in_service.sum
          withdrawn: none.wait.sum
          left: won.busy + lost.busy + kept.busy + none.waiting + p.inside
    """)
    )
    assert found == {"order": 1, "won": 7, "lost": 6, "kept": 5, "withdrawn": 2, "left": 0}


def test_18_releasing_what_is_not_held_is_an_error():
    error = failure_on_both("""
        pools: {a: 2}
        processes:
          p: {initial: 2, do: [{if: entity.id == 1, then: [{seize: a}]}, {delay: 1}, {release: a}]}
    """)
    assert "the entity holds the units of a that it releases" in str(error)


CROSSING = """
    parameters: {forks: 1}
    pools: {a: 1, b: forks}
    processes:
      p: {initial: 1, do: [{seize: a}, {delay: 1}, {use: b, time: 1}]}
      q: {initial: 1, do: [{seize: b}, {delay: 2}, {use: a, time: 1%s}]}
    report: {end: now}
"""


def test_19_a_deadlock_fails_the_run_and_names_the_cycle():
    error = str(failure_on_both(CROSSING % ""))
    assert "one that holds a waits for b, one that holds b waits for a" in error
    assert "at time 2" in error


@pytest.mark.parametrize(("way_out", "forks", "end"), [("", 2, 3), (", patience: 5", 1, 8)])
def test_19_a_way_out_is_no_deadlock(way_out, forks, end):
    assert run(CROSSING % way_out, parameters={"forks": forks})["end"] == end
