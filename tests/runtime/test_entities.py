"""Records that are used again, and what else the modules of networks rely on."""

import pytest

from support import compiled, failure_on_both, means, model, on_both

JOBS = """
parameters: {disposals: 1}
entities: {job: {fields: {size: float}}}
events:
  arrival:
    do:
      - {create: job, as: new, with: {size: now}}
      - {for: i, in: range(disposals), do: [{dispose: new}]}
      - {schedule: arrival, after: 1}
initialize: [{schedule: arrival, after: 1}]
stop: {at: 50000}
report: {end: now}
"""


def test_memory_follows_the_number_of_entities_inside():
    assert means(on_both(JOBS, max_memory=1))["end"] == 50000
    failure = failure_on_both(JOBS, max_memory=1, parameters={"disposals": 0})
    assert "8192 entities of type job exist at once" in str(failure)


def test_disposing_twice_is_an_error():
    failure = failure_on_both(JOBS, parameters={"disposals": 2})
    assert "this job has been disposed of already" in str(failure)


@pytest.mark.parametrize("order", ["a, b, c", "b, c, d", "d, a, c"])
def test_a_rank_follows_the_list_of_its_own_variable(order):
    last = order[-1]
    text = f"""
    state:
      first: {{one_of: [a, b, c, d], initial: a}}
      second: {{one_of: [{order}], initial: c}}
    initialize: [{{set: {{second: {last}, first: d}}}}]
    report: {{own: rank(second), other: rank(first)}}
    """
    assert means(on_both(text)) == {"own": 2, "other": 3}


def test_an_average_by_index_updates_only_the_item_that_changed():
    text = """
    state: {lit: {size: 3, initial: 0}}
    statistics:
      lamp: {time_average: {of: "lit[i]", split: {size: 3, index: i}}}
    events:
      light: {args: {which: int}, do: [{set: {"lit[which]": 2}}]}
    initialize: [{schedule: light, after: 1, with: {which: 1}}]
    stop: {at: 4}
    report: {all: lamp.mean, each: "lamp[:].mean"}
    """
    assert "for " not in compiled(text).text.partition("def light")[2].partition("def ")[0]
    found = means(model(text).run(engine="python"))
    assert found == {"all": 0.5, "each[0]": 0, "each[1]": 1.5, "each[2]": 0}
