"""A study that measures parts of a run leaves its events as they were, or refuses."""

import numpy as np
import pytest

import nextevent
from nextevent.profiles import full_profile
from nextevent_runtime.program.definition import load_source
from support import compiled, model

CUTTING = [{"cycle": 20}, {"batches": 5}, {"regenerative": True}, {"warmup": "auto"}]


def spec(gap="1", action="{set: {x: 1 - x}}", **sections):
    sections = {
        "regeneration": "x == 0",
        "stop": "{at: 200}",
        "report": "{held: held.mean}",
    } | sections
    return (
        f"""
        distributions:
          gap: {{exponential: {{mean: {gap}}}}}
          noise: {{uniform: {{min: 0, max: 1}}}}
        state: {{x: 0}}
        statistics: {{seen: tally, held: {{time_average: x}}}}
        records: {{log: {{fields: {{n: float}}}}}}
        initialize: [{{schedule: tick, after: gap()}}]
        events:
          tick: {{do: [{{observe: {{seen: 1}}}}, {action}, {{schedule: tick, after: gap()}}]}}
    """.rstrip(" ")
        + "".join(f"        {k}: {v}\n" for k, v in sections.items())
    )


def forms(text):
    return model(text), nextevent.Model(load_source(model(text).source))


DISTURBED = {
    "a count": spec(action="{set: {x: seen.count % 3}}"),
    "a time average": spec(action="{if: held.mean < 0.3, then: [{set: {x: 1 - x}}]}"),
    "elapsed": spec(action="{if: elapsed > 50, then: [{set: {x: 1}}]}"),
    "an argument": spec(gap="1 + seen.count / 100"),
    "a count of draws": spec(action="{set: {x: gap.count % 3}}"),
    "a report's draw": spec(report="{held: held.mean + gap()}"),
    "a stop rule": spec(stop="{at: 200, when: held.mean > 0.99}"),
}


@pytest.mark.parametrize("options", CUTTING)
@pytest.mark.parametrize("cause", DISTURBED)
def test_a_model_that_would_notice_is_refused(cause, options):
    for subject in forms(DISTURBED[cause]):
        with pytest.raises(nextevent.NexteventError, match=r"would change.* at .+:\d+"):
            subject.run(**options)


def test_the_refusal_names_the_place_in_a_network():
    text = """
        distributions: {gap: {exponential: {mean: 1}}}
        sources: {s: {every: gap(), to: a}}
        stations: {a: {service: 0.5 + (20 if a.served % 100 == 99 else 0)}}
        stop: {at: 9600}
    """
    with pytest.raises(nextevent.NexteventError, match=r"--cycle .* model\.yaml:4:"):
        model(text).run(cycle=60)


@pytest.mark.parametrize(
    "text",
    [
        spec(action="{set: {x: 1 - x}}, {record: log, with: {n: seen.count}}"),
        spec(report="{held: held.mean, noise: noise()}"),
        spec(invariants="[seen.count >= 0]"),
    ],
)
def test_what_no_event_depends_on_is_no_reason_to_refuse(text):
    plain, cut = (model(text).run(replications=3, **o) for o in ({}, {"cycle": 20}))
    assert cut.scenarios[0].events == plain.scenarios[0].events
    assert np.array_equal(cut["held"].values, plain["held"].values)


def test_the_textbook_s_one_stream_is_shared_with_the_report():
    with pytest.raises(nextevent.NexteventError, match="the report draws"):
        model(spec(report="{noise: noise()}")).run(cycle=20, generator="pmmlcg")


def test_only_regeneration_minds_what_its_condition_reads():
    subject = model(spec(regeneration="seen.count % 2 == 0"))
    assert subject.run(batches=5)["held"].interval
    with pytest.raises(nextevent.NexteventError, match="`regeneration` reads"):
        subject.run(regenerative=True)


def test_a_length_replaces_a_stop_rule_that_would_notice():
    assert model(DISTURBED["a stop rule"]).run(batches=5, length=200)["held"].interval


def test_an_invariant_that_clearing_breaks_is_not_blamed_on_the_model():
    subject = model(spec(invariants="[seen.count % 2 == x]"))
    assert subject.run(replications=3)["held"].interval
    with pytest.raises(nextevent.NexteventError, match="--batches clears the stat"):
        subject.run(batches=5)
    assert "not checked" in " ".join(subject.run(warmup=0).warnings)


def test_a_warmup_of_a_given_length_goes_ahead_without_pilots():
    text = DISTURBED["an argument"]
    given = model(text).run(warmup=50)
    own = model(text + "        warmup: 50\n").run(replications=10)
    assert np.array_equal(given["held"].values, own["held"].values)
    assert given.scenarios[0].steady_state.pilots == 0
    assert "not checked for a steady state" in given.warnings[0]


def test_a_page_s_replay_keeps_the_last_bit_of_an_average_that_events_read():
    found = compiled(
        spec(action="{set: {x: 0.3 + held.mean * 1e13 % 1 if now > 1 else 0.7}}", warmup="0.1")
    )
    definition = found.definition()
    replayed, plain = (
        nextevent.Model(one).run(replications=3, engine="python")["held"].values
        for one in (full_profile(found, definition).detailed, definition)
    )
    assert np.array_equal(replayed, plain)


BAG = """
    queues: {bag: {fields: {v: float}, discipline: random}}
    statistics: {got: tally}
    records: {log: {fields: {v: float}}}
    initialize: [{for: i, in: range(9), do: [{enqueue: bag, with: {v: i}}]}]
    events:
      tick:
        every: 1
        do:
          - {enqueue: bag, with: {v: now}}
          - {dequeue: bag, as: one}
          - observe: {got: one.v * now}
          - {record: log, with: {v: bag.first.v}}
    stop: {at: 100}
    report: {got: got.mean, oldest: bag.first.v}
"""


def test_a_look_into_a_random_queue_is_refused_where_only_watching_would_take_it(tmp_path):
    for subject in forms(BAG):
        with pytest.raises(nextevent.NexteventError, match="report looks into"):
            subject.run(cycle=10)
        with pytest.raises(nextevent.NexteventError, match="--records would change"):
            subject.run(records=tmp_path / "log.csv")
    advised = model(
        BAG.replace(
            "- {record: log, with: {v: bag.first.v}}",
            "- let: {head: bag.first.v}\n          - {record: log, with: {v: head}}",
        )
    )
    assert advised.run(records=tmp_path / "log.csv")["got"].mean == advised.run()["got"].mean
