"""Correct models that come close to a warning, and must get none."""

import pytest

from support import compiled

GAP = "distributions: {gap: {exponential: {mean: 2}}}\n"
NORMAL = "distributions: {work: {normal: {mean: 5, sd: 2}}}\nevents: {done: {do: []}}\n"
LEVEL = "state: {level: 0}\nreport: {left: level}\nstop: {at: 100}\n"
RESET, DOUBLE = "{set: {level: 1}}", "{set: {level: 2 * level}}"

CORRECT = {
    "arrivals end at a time": GAP
    + """
initialize: [{schedule: arrival, after: gap()}]
events: {arrival: {do: [{if: now < 480, then: [{schedule: arrival, after: gap()}]}]}}
""",
    "arrivals end with their last period": """
distributions: {gap: {poisson_process: {rates: [1, 2], durations: 10}}}
initialize: [{schedule: arrival, after: gap()}]
events: {arrival: {do: [{let: {wait: gap()}}, {schedule: arrival, after: wait}]}}
""",
    "a rate falls to zero": """
state: {alive: 10}
distributions: {gap: {exponential: {rate: alive}}}
initialize: [{schedule: death, after: gap()}]
events: {death: {do: [{set: {alive: alive - 1}}, {schedule: death, after: gap()}]}}
""",
    "a handle is cancelled": GAP
    + """
state: {next: handle}
initialize: [{schedule: arrival, after: gap(), as: next}, {schedule: close, at: 9}]
events:
  arrival: {do: [{schedule: arrival, after: gap(), as: next}]}
  close: {do: [{cancel: next}]}
""",
    "a procedure stops the run": """
events: {tick: {every: 1, do: [{call: finish}]}}
procedures: {finish: {do: [{if: now > 5, then: [stop]}]}}
""",
    "the stop rule counts draws": GAP
    + """
initialize: [{schedule: arrival, after: gap()}]
events: {arrival: {do: [{schedule: arrival, after: gap()}]}}
stop: {when: gap.count > 10}
""",
    "zero delays drain a queue": """
queues: {line: {}}
initialize: [{enqueue: line}, {schedule: drain}]
events: {drain: {do: [{if: len(line) > 0, then: [{dequeue: line}, {schedule: drain}]}]}}
""",
    "zero delays count down an argument": """
initialize: [{schedule: batch, with: {left: 3}}]
events:
  batch:
    args: {left: int}
    do: [{if: left > 0, then: [{schedule: batch, with: {left: left - 1}}]}]
""",
    "a loop takes records until one fits": """
queues: {line: {fields: {size: int}}}
initialize:
  - {enqueue: line, with: {size: 1}}
  - {dequeue: line, as: job}
  - {while: job.size > 1, do: [{dequeue: line, as: job}]}
""",
    "priorities differ": LEVEL
    + f"""
events: {{a: {{every: 1, priority: 1, do: [{RESET}]}}, b: {{every: 1, do: [{DOUBLE}]}}}}
""",
    "periods interleave": LEVEL
    + f"""
events: {{a: {{every: 1, do: [{RESET}]}}, b: {{every: 2, first: 0.5, do: [{DOUBLE}]}}}}
""",
    "both only add": LEVEL
    + """
events:
  a: {every: 1, do: [{set: {level: level + 1}}]}
  b: {every: 1, do: [{set: {level: level - 2}}]}
""",
    "two phases alternate": LEVEL
    + f"""
initialize: [{{schedule: red, after: 30}}]
events:
  red: {{do: [{RESET}, {{schedule: green, after: 30}}]}}
  green: {{do: [{DOUBLE}, {{schedule: red, after: 30}}]}}
""",
    "a fixed service follows a random arrival": LEVEL
    + GAP
    + f"""
initialize: [{{schedule: a, after: gap()}}]
events:
  a: {{do: [{RESET}, {{schedule: a, after: gap()}}, {{schedule: b, after: 1}}]}}
  b: {{do: [{DOUBLE}]}}
""",
    "one follows the other at once": LEVEL
    + f"""
events: {{a: {{every: 1, do: [{RESET}, {{schedule: b}}]}}, b: {{do: [{DOUBLE}]}}}}
""",
    "two fixed times": LEVEL
    + f"""
initialize: [{{schedule: a, at: 8}}, {{schedule: b, at: 17}}]
events: {{a: {{do: [{RESET}]}}, b: {{do: [{DOUBLE}]}}}}
""",
    "a normal is truncated": NORMAL.replace("sd: 2", "sd: 2, truncate: {min: 0}")
    + "initialize: [{schedule: done, after: work()}]",
    "a normal is clamped": NORMAL
    + "initialize: [{schedule: done, after: 'max(0, work())'}]",
    "a normal is a logarithm": NORMAL
    + "initialize: [{schedule: done, after: exp(work())}]",
    "a normal is drawn again": NORMAL
    + """
initialize:
  - let: {t: work()}
  - {while: t < 0, do: [{let: {t: work()}}]}
  - {schedule: done, after: t}
""",
    "a draw less a part of itself": GAP
    + """
initialize: [{let: {t: gap()}}, {schedule: done, after: t - t / 2}]
events: {done: {do: []}}
""",
    "a state variable only names the states of an argument": """
state: {kind: {one_of: [gold, plain], initial: gold}}
initialize: [{schedule: arrival, with: {who: plain}}]
events: {arrival: {args: {who: kind}, do: []}}
""",
    "rates come from a list parameter": """
parameters: {rates: [1, 2]}
distributions: {gap: {poisson_process: {rates: rates, durations: 10}}}
initialize: [{schedule: arrival, after: gap()}]
events: {arrival: {do: [{schedule: arrival, after: gap()}]}}
""",
    "a parameter only fills an array": """
parameters: {start: [1, 2]}
state: {stock: start}
report: {total: sum(stock)}
""",
}


@pytest.mark.parametrize("name", CORRECT)
def test_no_warning(name):
    assert [str(warning) for warning in compiled(CORRECT[name]).warnings] == []
