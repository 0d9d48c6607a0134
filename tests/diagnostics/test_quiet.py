"""Correct models that come close to a warning, and must get none."""

import pytest

from support import compiled

GAP = "distributions: {gap: {exponential: {mean: 2}}}\n"
NORMAL = "distributions: {work: {normal: {mean: 5, sd: 2}}}\nevents: {done: {do: []}}\n"
LEVEL = "state: {level: 0}\nreport: {left: level}\nstop: {at: 100}\n"
TILL = """
state: {takings: 0}
procedures: {ring: {do: [{set: {takings: takings + 20}}]}}
warmup: 50
stop: {at: 100}"""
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
    "a normal is clamped": NORMAL + "initialize: [{schedule: done, after: 'max(0, work())'}]",
    "a normal is a logarithm": NORMAL + "initialize: [{schedule: done, after: exp(work())}]",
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
    "arrivals are thinned": """
distributions: {gap: {exponential: {rate: 3}}, u: {uniform: {min: 0, max: 1}}}
statistics: {came: tally}
initialize: [{schedule: arrival, after: gap()}]
events:
  arrival:
    do:
      - {schedule: arrival, after: gap()}
      - {if: 3 * u() < 2 + sin(now), then: [{observe: {came: 1}}]}
stop: {at: 9}
""",
    "arrivals are thinned under a bound that moves": """
distributions: {gap: {exponential: {rate: 2 / (1 + now)}}, u: {uniform: {min: 0, max: 1}}}
state: {bound: 2.0}
statistics: {came: tally}
initialize: [{schedule: arrival, after: gap()}]
events:
  arrival:
    do:
      - {if: bound * u() < 2 / (1 + now), then: [{observe: {came: 1}}]}
      - {set: {bound: 2 / (1 + now)}}
      - {schedule: arrival, after: gap()}
stop: {at: 9}
""",
    "the cumulative rate is inverted by hand": GAP
    + """
initialize: [{schedule: arrival, after: sqrt(gap())}]
events: {arrival: {do: [{schedule: arrival, after: sqrt(now ** 2 + gap()) - now}]}}
stop: {at: 9}
""",
    "the gap is drawn again at each change of rate": """
distributions: {gap: {exponential: {rate: 1 + now // 60 % 2}}}
events:
  arrival: {do: [{schedule: arrival, after: gap()}]}
  hour: {every: 60, do: [{cancel: arrival}, {schedule: arrival, after: gap()}]}
stop: {at: 900}
""",
    "a gap stops at the end of its period": """
distributions: {gap: {exponential: {rate: 1 + now // 60 % 2}}}
initialize: [{schedule: step}]
events:
  step:
    do:
      - let: {t: gap(), left: 60 - now % 60}
      - {if: t < left, then: [{schedule: step, after: t}], else: [{schedule: step, after: left}]}
stop: {at: 900}
""",
    "each event draws the next under the new state": """
state: {n: 5}
distributions: {birth: {exponential: {rate: n}}, death: {exponential: {rate: n}}}
initialize: [{call: redraw}]
events:
  born: {do: [{set: {n: n + 1}}, {call: redraw}]}
  died: {do: [{set: {n: n - 1}}, {call: redraw}]}
procedures:
  redraw:
    do:
      - {cancel: born}
      - {cancel: died}
      - {schedule: born, after: birth()}
      - {schedule: died, after: death()}
stop: {at: 1}
""",
    "service slows with the hour": """
distributions: {work: {exponential: {mean: 1 + now / 100}}}
sources: {s: {every: 9, until: 480, to: a}}
stations: {a: {service: work(), initial: 3}}
""",
    "a server works through a backlog, and tires": """
distributions: {work: {exponential: {mean: 1 + now / 100}}}
queues: {line: {}}
initialize: [{enqueue: line}, {schedule: done, after: work()}]
events:
  done: {do: [{if: len(line) > 0, then: [{dequeue: line}, {schedule: done, after: work()}]}]}
""",
    "a timetable reads the clock": """
sources: {s: {every: 5 if now < 60 else 10, until: 480, to: a}}
stations: {a: {service: 1}}
""",
    "a gap becomes inf at closing time": GAP
    + """
sources: {s: {every: gap() if now < 480 else inf, to: a}}
stations: {a: {service: 1}}
""",
    "a process of one rate is scaled": """
distributions: {gap: {poisson_process: {rates: [2], durations: 60, repeat: true}}}
sources: {s: {every: gap() / 2, until: 480, to: a}}
stations: {a: {service: 0.1}}
""",
    "two doors share a process that ends with a rate of 0": """
distributions: {gap: {poisson_process: {rates: [2, 1, 0], durations: 60}}}
sources: {s: {every: gap(), to: a}, t: {every: gap(), to: a}}
stations: {a: {service: 0.1}}
time_resolution: 0.1
stop: {at: 9000}
""",
    "a gap is scaled only to be reported": """
distributions: {gap: {poisson_process: {rates: [2, 1], durations: 60}}}
statistics: {hours: tally}
initialize: [{schedule: arrival, after: gap()}]
events:
  arrival: {do: [{let: {t: gap()}}, {observe: {hours: t / 60}}, {schedule: arrival, after: t}]}
""",
    "a counter waits for the warm-up": TILL
    + """
events: {sale: {every: 1, do: [{if: elapsed > 0, then: [{call: ring}]}]}}
report: {rate: takings / elapsed}
""",
    "a counter is compared with the warm-up's time": TILL
    + """
events: {sale: {every: 1, do: [{if: now >= 50, then: [{call: ring}]}]}}
report: {rate: takings / elapsed}
""",
    "a counter is reset": TILL
    + """
initialize: [{schedule: reset, at: 50}]
events:
  sale: {every: 1, do: [{call: ring}]}
  reset: {priority: -1, do: [{set: {takings: 0}}]}
report: {rate: takings / elapsed}
""",
    "a copy of a counter is subtracted": TILL.replace("takings: 0", "takings: 0, early: 0")
    + """
initialize: [{schedule: note, at: 50}]
events:
  sale: {every: 1, do: [{call: ring}]}
  note: {priority: -1, do: [{set: {early: takings}}]}
report: {rate: (takings - early) / elapsed}
""",
    "each total is over its own time": TILL
    + """
statistics: {sold: tally}
events: {sale: {every: 1, do: [{call: ring}, {observe: {sold: 20}}]}}
report:
  whole: takings / now
  total: takings
  late: sold.count / (now - 50)
  hundreds: sold.sum / 100
""",
    "a spare's life is tested on the spot": GAP
    + """
initialize: [{schedule: failure, after: gap()}]
events: {failure: {do: [{if: gap() < 1, then: [stop]}, {schedule: failure, after: gap()}]}}
""",
    "each arrival restarts one timer": GAP
    + """
state: {timer: handle, last: 0}
queues: {q: {}}
statistics: {quiet: tally}
initialize: [{schedule: arrival, after: gap()}]
events:
  arrival:
    do:
      - {schedule: arrival, after: gap()}
      - {enqueue: q}
      - {set: {last: now}}
      - {cancel: timer}
      - {schedule: flush, after: gap(), as: timer}
  flush: {do: [{observe: {quiet: now - last}}]}
stop: {at: 99}
""",
    "state keeps the start of the one service": GAP
    + """
state: {began: 0}
statistics: {took: tally}
sources: {s: {every: gap(), until: 99, to: a}}
stations:
  a: {service: 1, on_start: [{set: {began: now}}], on_finish: [{observe: {took: now - began}}]}
""",
    "like parts each have a draw": GAP
    + """
report:
  both: gap() > 1 and gap() > 1
  longer: max(gap(), gap())
  second_wins: gap() < gap()
""",
    "one uniform serves unrelated chances": """
parameters: {p_balk: 0.1, p_gold: 0.3}
distributions: {u: {uniform: {min: 0, max: 1}}}
events: {balk: {do: []}, gold: {do: []}}
initialize:
  - if: u() < p_balk
    then: [{schedule: balk, after: 9 * u()}]
    else: [{if: u() < p_gold, then: [{schedule: gold}]}]
""",
    "a line is in order of the work that is done": GAP
    + """
sources: {s: {every: 3, until: 99, attributes: {size: gap()}, to: a}}
stations: {a: {service: size, discipline: {order_by: size}}}
""",
    "a name holds a ticket, and then a handle": """
queues: {q: {}}
events: {work: {do: []}}
initialize:
  - {enqueue: q, as: it}
  - {remove: q, ticket: it}
  - {schedule: work, after: 5, as: it}
  - {cancel: it}
""",
    "the clock meets a time exactly": """
initialize: [{schedule: half, after: 0.25}]
events:
  half: {do: [{if: now == 2.25, then: [stop]}, {schedule: half, after: 0.5}]}
  tick: {every: 7, do: []}
stop: {when: now == 63}
""",
    "a grid is fine, or the delays are whole steps": """
distributions: {gap: {exponential: {mean: 5}}, work: {uniform: {min: 1, max: 3}}}
sources: {s: {every: gap(), to: a}}
stations: {a: {service: work(), to: b}, b: {service: ceil(gap() / 9)}}
time_resolution: 1
stop: {at: 99}
""",
    "arrivals observe the line that they find": GAP
    + """
statistics: {found: tally}
sources: {s: {every: gap(), until: 99, to: a}}
stations: {a: {service: 1, on_arrival: [{observe: {found: a.waiting}}]}}
report: {mean_found: found.mean, left: a.waiting}
""",
}


@pytest.mark.parametrize("name", CORRECT)
def test_no_warning(name):
    assert [str(warning) for warning in compiled(CORRECT[name]).warnings] == []
