"""Each natural mistake in the several ways in which it can be written.

The fixtures hold the wording, and test_quiet.py the sound models that look like these.
"""

import pytest

from nextevent_compiler.diagnostics import SpecError
from support import compiled, run

GAP = "gap: {exponential: {mean: 1}}"
WORK = "work: {exponential: {mean: 0.5}}"
DAY = "gap: {poisson_process: {rates: [0, 1], durations: 60, repeat: true}}"
NEXT = "{schedule: arrival, after: gap()}"


def events(drawn, do, more="", others="", first=NEXT):
    return f"""
distributions: {{{drawn}}}
initialize: [{first}]
events: {{arrival: {{do: [{do}]}}, {others}}}
stop: {{at: 1000}}
{more}"""


def network(drawn, source="every: gap()", station="service: 0.1", more=""):
    return f"""
distributions: {{{drawn}}}
sources: {{s: {{{source}, to: a}}}}
stations: {{a: {{{station}}}}}
stop: {{at: 1000}}
{more}"""


def takings(report, more="warmup: 500", step="takings + 20"):
    station = f"service: 0.1, on_finish: [{{set: {{takings: {step}}}}}]"
    more = f"state: {{takings: 0}}\nreport: {{x: '{report}'}}\n{more}"
    return network(GAP, station=station, more=more)


def demand(do, drawn="demand: {poisson: {mean: 3}}"):
    return f"""
distributions: {{{drawn}}}
state: {{stock: 50, lost: 0}}
events: {{day: {{every: 1, do: [{do}]}}}}
stop: {{at: 10}}
report: {{left: stock + lost}}
"""


def cases(first, second, drawn):
    one, other = "{set: {stock: 1}}", "{set: {lost: 1}}"
    inner = f"{{if: {second}, then: [{other}]}}"
    return demand(f"{{if: {first}, then: [{one}], else: [{inner}]}}", drawn)


PEAKS = GAP + ", peak: {exponential: {mean: 0.1}}"
RATE = "gap: {exponential: {rate: r}}"
CHANCE = "u: {uniform: {min: 0, max: 1}}"
LOSE = "{set: {lost: lost + 1}}"

MISTAKES = {
    "its rate depends on the clock": [
        network("gap: {exponential: {rate: 2 + sin(now)}}", "every: gap(), until: 9"),
        network("gap: {exponential: {mean: 1 + now}}", "every: gap(), population: 3"),
        network(PEAKS, "every: peak() if now % 24 < 2 else gap()"),
        network(GAP, "every: gap() / (2 + sin(now)), limit: 99"),
        network(CHANCE, "every: -log(1 - u()) / (2 + sin(now))"),
        network("gap: {poisson_process: {rates: [2 + sin(now)], durations: inf}}"),
        events(
            "gap: {exponential: {rate: 'rates[floor(now) % 2]'}}",
            f"{{if: now < 480, then: [{NEXT}]}}",
            "parameters: {rates: [1, 9]}",
        ),
        events(
            RATE,
            f"{{if: now < 60, then: [{{set: {{r: 1}}}}], else: [{{set: {{r: 9}}}}]}}, {NEXT}",
            "state: {r: 1}",
        ),
        events(
            GAP,
            "{call: plan, with: {r: 2 + sin(now)}}",
            "procedures: {plan: {args: {r: float}, do: "
            "[{let: {t: gap() / r}}, {schedule: arrival, at: now + t}]}}",
        ),
        events(
            PEAKS, f"{{if: now < 60, then: [{NEXT}], else: [{{schedule: arrival, after: peak()}}]}}"
        ),
        events(
            "gap: {exponential: {rate: 2 + sin(now)}}",
            "{let: {t: now + gap()}}, {if: t < 480, then: [{schedule: arrival, at: t}]}",
        ),
    ],
    "changes 'r' meanwhile": [
        events(RATE, NEXT, "state: {r: 1}", "hour: {every: 60, do: [{set: {r: 10 - r}}]}"),
        events(
            PEAKS,
            "{schedule: arrival, after: peak() if r else gap()}",
            "state: {r: false}",
            "hour: {every: 60, do: [{set: {r: not r}}]}",
        ),
    ],
    "the network changes that rate": [network("gap: {exponential: {rate: 3 - a.present}}")],
    "a scaled gap": [
        network(DAY, "every: gap() / growth", more="parameters: {growth: 1}"),
        network(DAY + ", slow: {constant: {value: 60 * gap()}}", "every: slow()"),
        events(DAY, "{let: {t: gap()}}, {schedule: arrival, at: now + 0.5 * t}"),
        events(
            DAY,
            "{set: {t: gap()}}, {call: plan, with: {d: t}}",
            "state: {t: 0}\n"
            "procedures: {plan: {args: {d: float}, do: [{schedule: arrival, after: d / 2}]}}",
        ),
    ],
    "their sum ignores its periods": [
        events(
            DAY,
            "",
            first="{let: {t: 0}}, {for: i, in: range(9), do: "
            "[{let: {t: t + gap()}}, {schedule: arrival, at: t}]}",
        )
    ],
    "not the length of a service": [network(DAY, station="service: gap(), servers: 9")],
    "is a count of arrivals": [network("gap: {poisson: {mean: 4}}")],
    "gives no arrival after time 24": [
        network("gap: {poisson_process: {rates: [1, 2], durations: 12}}"),
        network("gap: {poisson_process: {rates: [0, 2, 0], durations: 8}}"),
    ],
    "already comes by its 'every'": [
        demand("{schedule: day, after: 1}, {set: {stock: demand(), lost: 1}}"),
        demand("{set: {stock: demand(), lost: 1}}") + "initialize: [{schedule: day}]",
    ],
    "does not clear 'takings'": [
        takings("takings / elapsed"),
        takings("takings / a.served"),
        takings("takings - 0.5 * a.on_duty.sum"),
        takings("takings / (1000 - 500)"),
        takings("takings / (now - 500)"),
        takings("takings / a.served", step="takings + (entity.wait > 5)"),
        takings("takings / elapsed", step="takings + 20 - gap()"),
        takings("takings / takings"),
        takings(
            "takings / elapsed", "parameters: {w: 0}\nwarmup: w\nscenarios: {steady: {w: 500}}"
        ),
    ],
    "by the time since 0": [
        network(GAP, more="warmup: 500\nreport: {x: a.served / now}"),
        network(GAP, more="warmup: 500\nreport: {x: a.served / 1000}"),
        network(GAP, more="warmup: 500\nreport: {x: 20 * a.in_service.sum / (3 * now)}"),
    ],
    "again, and is not the value": [
        demand(
            f"{{if: demand() <= stock, then: [{{set: {{stock: stock - demand()}}}}], else: [{LOSE}]}}"
        ),
        demand("{set: {lost: 'max(demand() - stock, 0)', stock: 'stock - min(demand(), stock)'}}"),
        demand("{set: {lost: demand() if demand() > 2 else 0}}"),
        demand(f"{{if: demand() > 2 and demand() < 5, then: [{LOSE}]}}"),
        demand(f"{{if: demand() == 2 or demand() == 5, then: [{LOSE}]}}"),
        demand(
            f"{{if: ok(), then: [{LOSE}]}}, {{if: not ok(), then: [{LOSE}]}}",
            "ok: {bernoulli: {p: 0.5}}",
        ),
        cases("demand() == 1", "demand() == 2", "demand: {discrete: {values: [1, 2, 3]}}"),
        cases("u() < 0.3", "u() < 0.7", CHANCE),
        network(
            f"{GAP}, {CHANCE}",
            station="service: 0.1, "
            "to: [{if: u() < 0.1, to: a}, {if: u() < 0.3, to: a}, {to: exit}]",
        ),
        network(f"{GAP}, {WORK}", station="service: work(), discipline: {order_by: work()}"),
        network(
            f"{GAP}, {WORK}",
            "every: gap(), attributes: {size: work()}",
            "service: work(), balk: size > 2",
        ),
    ],
    "of the latest arrival only": [
        network(
            GAP,
            station="service: 0.5, on_arrival: [{set: {came: now}}], "
            "on_finish: [{observe: {stay: now - came}}]",
            more="state: {came: 0}\nstatistics: {stay: tally}",
        ),
        events(
            GAP,
            f"{NEXT}, {{enqueue: q, as: t}}, {{schedule: renege, after: 5}}",
            "state: {t: handle}\nqueues: {q: {}}",
            "renege: {do: [{remove: q, ticket: t}]}",
        ),
        events(
            GAP,
            f"{NEXT}, {{enqueue: q}}, {{schedule: renege, after: 5, as: t}}",
            "state: {t: handle}\nqueues: {q: {}}",
            "renege: {do: []}, serve: {every: 1, do: [{cancel: t}]}",
        ),
    ],
    "is drawn once": [
        network(f"{GAP}, {WORK}", station="service: t", more="state: {t: work()}"),
        events(GAP, "{schedule: arrival, after: t}", "state: {t: gap()}"),
    ],
    "used as a delay": [
        events(GAP, "{schedule: arrival, after: now + gap()}"),
        events(GAP, "{let: {due: gap() + now}}, {schedule: arrival, after: due}"),
        network(GAP, station="service: 0.1, patience: now + 5"),
    ],
    "never at exactly": [
        events(GAP, NEXT).replace("at: 1000", "when: now == 480"),
        events(GAP, f"{NEXT}, {{if: now == 60, then: [stop]}}"),
        "events: {tick: {every: 0.1, do: []}}\nstop: {when: now == 0.3}",
        "events: {tick: {every: 7, do: []}}\nstop: {when: now == 60}",
    ],
    "shorter on average": [
        network(GAP, station="service: 0", more="time_resolution: 1"),
        network(GAP, station="service: 0.14", more="time_resolution: 0.1"),
        network(
            "gap: {discrete: {values: [1.4, 2.4], weights: [1, 3]}}",
            station="service: 1",
            more="time_resolution: 1",
        ),
    ],
    "is named as a": [
        network("gap: {exponential: {mean: arrivalRate}}", more="parameters: {arrivalRate: 2}"),
        network("gap: {exponential: {rate: mean_gap}}", more="parameters: {mean_gap: 2}"),
        network("gap: {lognormal: {mean: 2, sd: variance}}", more="parameters: {variance: 4}"),
        network(GAP, more="report: {avg_queue: a.waiting}"),
        network(GAP, more="report: {utilization: a.busy / 1}"),
    ],
    "cumulative probabilities": [
        network("gap: {discrete: {values: [1, 2, 3], weights: [0.2, 0.7, 1]}}")
    ],
    "compared with nothing": [demand(f"{{if: demand() == 1 or 2, then: [{LOSE}]}}")],
    "nothing sets 'lost'": [demand("{set: {stock: demand()}}")],
    "only ever observes 1": [
        events(GAP, f"{NEXT}, {{observe: {{t: 1}}}}", "statistics: {t: tally}\nreport: {x: t.mean}")
    ],
    "over the events that change it": [
        events(
            GAP,
            f"{NEXT}, {{schedule: leave, after: 3}}, {{set: {{n: n + 1}}}}, {{observe: {{t: n}}}}",
            "state: {n: 0}\nstatistics: {t: tally}",
            "leave: {do: [{set: {n: n - 1}}, {observe: {t: n}}]}",
        )
    ],
    "in scenario 'odd'": [
        network(drawn, station=station, more=more + "\nscenarios: {usual: {}, odd: {x: 9}}")
        for drawn, station, more in [
            (GAP, "service: x", "parameters: {x: 0.5}"),
            (GAP, "service: x, servers: inf, needs: p", "parameters: {x: 1}\npools: {p: 2}"),
            ("gap: {uniform: {min: x, max: 3}}", "service: 0.1", "parameters: {x: 1}"),
            ("gap: {uniform: {min: 2 - x, max: 30}}", "service: 0.1", "parameters: {x: 1}"),
            (GAP, "service: 0", "parameters: {x: 0.01}\ntime_resolution: x"),
        ]
    ],
}


@pytest.mark.parametrize(
    ("words", "text"),
    [
        pytest.param(words, text, id=f"{words} {number}")
        for words, texts in MISTAKES.items()
        for number, text in enumerate(texts, 1)
    ],
)
def test_a_mistake_gets_its_warning_and_no_other(words, text):
    (warning,) = compiled(text).warnings
    assert words in warning.message


TICKET, HANDLE = "{enqueue: q, as: %s}", "{schedule: work, after: 5, as: %s}"
CANCEL, REMOVE = "{cancel: %s}", "{remove: q, ticket: %s}"
WAYS = {
    "local": "{give}, {{let: {{copy: n}}}}, {use}",
    "state": "{give}, {{set: {{kept: n}}}}, {{schedule: from_state}}",
    "array": "{give}, {{set: {{'many[1]': n}}}}, {{schedule: from_array}}",
    "field": "{give}, {{enqueue: box, with: {{n: n}}}}, {{schedule: from_field}}",
    "argument": "{give}, {{schedule: from_argument, with: {{copy: n}}}}",
}


def passed(way, give, use):
    """A handle or a ticket is made, passed along one way, and used."""
    use %= "copy"
    return f"""
state: {{done: 0, kept: handle, many: {{size: 2, type: handle}}}}
queues: {{q: {{}}, box: {{fields: {{n: handle}}}}}}
initialize: [{WAYS[way].format(give=give % "n", use=use)}]
events:
  work: {{do: [{{set: {{done: 1}}}}]}}
  from_state: {{do: [{{let: {{copy: kept}}}}, {use}]}}
  from_array: {{do: [{{for: copy, in: many, do: [{use}]}}]}}
  from_field: {{do: [{{dequeue: box, as: r}}, {{let: {{copy: r.n}}}}, {use}]}}
  from_argument: {{args: {{copy: handle}}, do: [{use}]}}
report: {{left: done + len(q)}}
"""


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("give", "right", "wrong"), [(TICKET, REMOVE, CANCEL), (HANDLE, CANCEL, REMOVE)]
)
def test_handles_and_tickets_are_told_apart(way, give, right, wrong):
    assert run(passed(way, give, right)) == {"left": 0}
    with pytest.raises(SpecError, match=r"and this is a (ticket|handle) of"):
        compiled(passed(way, give, wrong))


@pytest.mark.parametrize(
    ("actions", "words"),
    [
        ([TICKET % "kept", HANDLE % "kept", CANCEL % "kept"], "this can be a ticket"),
        ([TICKET % "n", "{remove: box, ticket: n}"], "never found in 'box'"),
        ([TICKET % "n", "{remove: q, position: n}"], "not a position"),
        (["{set: {kept: kept + 1}}", REMOVE % "kept"], "an ordinary number"),
    ],
)
def test_a_doubtful_handle_or_ticket_still_compiles(actions, words):
    spec = compiled(f"""
    state: {{kept: 0}}
    queues: {{q: {{}}, box: {{}}}}
    initialize: [{", ".join(actions)}]
    events: {{work: {{do: []}}}}
    """)
    assert any(words in warning.message for warning in spec.warnings)
