"""Expressions mean what they mean in Python, on both engines."""

import math

import pytest

from support import means, on_both

EXPRESSIONS = [
    "x + y * 2 - -x",
    "x - (y - x) / (x * y)",
    "x // y",
    "x % y",
    "i // j * 100 + i % j",
    "i / j",
    "-i ** 2 + (-i) ** 3",
    "abs(x) ** y",
    "2 ** j",
    "abs(i) + abs(x)",
    "min(x, i) + max(j, y, 0)",
    "floor(x) + 10 * ceil(x) + 100 * round(x) + 1000 * round(y)",
    "round(x / 3, 2)",
    "sqrt(abs(x)) + exp(y) + log(abs(y)) + sin(x) + cos(i)",
    "x < y <= 4 != i",
    "not x > 0 or y > 0 and not (i > 0 or j > 0)",
    "(x if i > j else i if y > 0 else j) * 2",
    "(x > 0) + (y > 0) - (i > 0) * 3",
    "(x > 0) == (y > 0)",
    "-(i > 0)",
    "1 if i % 2 else 0",
    "inf > x and -inf < y",
]
SPEC = "\n".join(
    [
        "parameters: {x: 0.5, y: 0.5, i: {default: 1, type: int}, j: {default: 1, type: int}}",
        "state:",
        *(f"  s{index}: 0.0" for index in range(len(EXPRESSIONS))),
        "initialize:",
        *(f"  - set: {{s{index}: '{text}'}}" for index, text in enumerate(EXPRESSIONS)),
        "report:",
        *(f"  action {index}: s{index}" for index in range(len(EXPRESSIONS))),
        *(f"  report {index}: {text!r}" for index, text in enumerate(EXPRESSIONS)),
    ]
)


@pytest.mark.parametrize(
    "values", [(2.5, 3.5, 7, 2), (-2.5, 0.5, -7, 2), (7.25, -1.5, 7, -2), (-0.1, -4.0, 0, -3)]
)
def test_against_python(values):
    parameters = dict(zip("xyij", values, strict=True))
    found = means(on_both(SPEC, parameters=parameters))
    for index, text in enumerate(EXPRESSIONS):
        expected = pytest.approx(float(eval(text, vars(math) | parameters)), rel=1e-14)
        assert (found[f"action {index}"], found[f"report {index}"]) == (expected, expected), text


def test_distributions_read_the_state_at_each_draw():
    spec = """
    distributions:
      scaled: {uniform: {min: level, max: level}}
      pick: {discrete: {values: [level, 2 * level], weights: weights}}
      replay: {sequence: {values: [level, 5], repeat: true}}
      nested: {constant: {value: scaled() + 1}}
      gap: {poisson_process: {rates: [0, 1e12 * level], durations: [level, inf]}}
    state: {level: 1, weights: [1, 0], copy: {size: 2, initial: replay()}, total: 0}
    initialize:
      - set: {total: scaled() + pick(), level: 10, "weights[0]": 0, "weights[1]": 3}
      - for: item
        in: copy
        do: [{set: {total: total + 100 * item}}]
    report: {before: total, after: scaled() + pick() + replay() + nested(), wait: gap(), drawn: scaled.count}
    """
    assert means(on_both(spec)) == pytest.approx(
        {"before": 602, "after": 51, "wait": 10, "drawn": 3}
    )
