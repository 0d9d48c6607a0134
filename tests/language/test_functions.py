"""Named expressions, pi, and draws with arguments."""

from math import pi

import pytest

from nextevent_compiler.diagnostics import SpecError
from nextevent_compiler.explain.expansion.spec import expanded_spec
from support import compiled, means, on_both, run

EVENTS = """
    parameters: {radius: 2, disc: area(radius)}
    functions:
      area: {args: {r: float}, value: pi * r ** 2}
      power: {args: {x: float}, value: x ** 30}
      zero: {args: {x: int}, value: x - x}
      place: {args: {m: {one_of: [off, on]}}, value: rank(m)}
      load: busy / radius
      share: {args: {limit: float}, value: level.share_below(limit)}
    distributions:
      next: {sequence: {values: [1, 2, 3]}}
      size: {args: {k: int}, constant: {value: area(k) * load}}
    state:
      busy: 0
      mode: {one_of: [on, off], initial: on}
    statistics:
      level: {time_average: load()}
    events:
      start: {every: 10, first: 1, do: [set: {busy: 4}]}
    stop: {at: 4, when: load > 5}
    report:
      disc: disc
      power: power(10 + busy - 4)
      drawn_once: zero(next()) + 10 * next()
      place: place(mode) + 10 * place(on)
      level: level.mean
      share: share(radius)
      size: size(1)
"""


def test_a_function_stands_for_its_expression():
    assert means(on_both(EVENTS)) == {
        **{"disc": 4 * pi, "power": 1e30, "drawn_once": 20, "place": 11},
        **{"level": 1.5, "share": 0.25, "size": 2 * pi},
    }


NETWORK = """
    parameters: {speed: 2, need: {small: 1, large: 3}}
    attributes: {kind: {one_of: [small, large]}}
    functions:
      work: need[kind] / speed
      scaled: {args: {x: float}, value: "x * x * need[kind] / x"}
      staff: {args: {extra: int}, value: speed + extra}
      where: entity.server
    distributions:
      turn: {sequence: {values: [small, large], repeat: true}}
      one: {sequence: {values: [1, 2], repeat: true}}
      fixed: {args: {kind: kind}, constant: {value: "need[kind]"}}
    sources: {jobs: {every: 20, limit: 2, attributes: {kind: turn()}, to: first}}
    stations:
      first: {servers: staff(1), service: work + where, to: second}
      second: {service: scaled(one()), to: third}
      third: {service: fixed(large)}
    report:
      first: first.sojourn.sum
      second: second.sojourn.sum
      third: third.sojourn.sum
"""


def test_a_function_reads_the_entity_and_an_argument_hides_an_attribute():
    expected = {"first": 2, "second": 7, "third": 6}
    for text in (NETWORK, expanded_spec(compiled(NETWORK))):
        assert expected.items() <= run(text).items()


def test_the_load_is_known_through_functions_tables_and_arguments():
    spec = compiled("""
        parameters: {stay: {minor: 3, major: 9}}
        functions: {twice: {args: {x: float}, value: 2 * x}}
        distributions: {task: {args: {m: float}, exponential: {mean: m}}}
        sources: {jobs: {every: task(10), to: desk}}
        stations: {desk: {service: "task(twice(stay[minor]))"}}
        stop: {at: 10}
    """)
    assert spec.loads == {"desk": pytest.approx(0.6)}


def test_pi_yields_to_a_name_of_the_spec():
    assert run("report: {x: pi}") == {"x": pi}
    assert run("parameters: {pi: 3}\nreport: {x: pi}") == {"x": 3}
    assert run("report: {pi: 3, x: pi}") == {"pi": 3, "x": 3}


@pytest.mark.parametrize("body", ["f{0}(x) + f{0}(x)", "f{0}(f{0}(x))", "f{0}(x * x * x)"])
def test_calls_that_multiply_are_refused(body):
    chain = [f"  f{n + 1}: {{args: {{x: int}}, value: {body.format(n)}}}" for n in range(28)]
    lines = ["functions:", "  f0: {args: {x: int}, value: x}", *chain, "report: {y: f28(1)}"]
    with pytest.raises(SpecError, match=r"limit|too large"):
        compiled("\n".join(lines))
