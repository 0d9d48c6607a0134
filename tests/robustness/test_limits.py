"""Just inside a limit a spec works, and past it there is a message that states the limit."""

import os

import pytest

import nextevent
from nextevent_compiler.diagnostics import SpecError
from support import ROOT, compiled, run


def assigned(expression):
    state = "state: {n: 1, x: 0.5, v: [0]}\n"
    steps = f"initialize: [{{set: {{n: n * n}}}}, {{set: {{x: '{expression}'}}}}]\n"
    return f"{state}{steps}report: {{a: '{expression}'}}"


def nested(action, count):
    inner = "stop"
    for index in range(count):
        inner = action.replace("#", str(index)).replace("@", inner)
    return f"initialize: [{inner}]"


def calls(count):
    chain = "".join(f"  p{i + 1}: {{do: [{{call: p{i}}}]}}\n" for i in range(count - 1))
    return f"procedures:\n  p0: {{do: []}}\n{chain}initialize: [{{call: p{count - 1}}}]"


def labels(count):
    return f"state: {{s: {{one_of: [{', '.join(f's{i}' for i in range(count))}], initial: s0}}}}"


def aliases(count):
    levels = (f"x-{i + 1}: &a{i + 1} [{f'*a{i}, ' * 10}]\n" for i in range(count))
    return "x-0: &a0 1\n" + "".join(levels)


# How to write a spec of a size, a size that works, one that does not, and the limit as stated.
LIMITS = {
    "nesting": (lambda n: nested("{if: true, then: [@]}", n), 58, 59, "120"),
    "aliases": (aliases, 4, 9, "200,000"),
    "characters": (lambda n: assigned("n" + " " * n + "+ 1"), 19_996, 19_997, "20,000"),
    "operations": (lambda n: assigned("+".join("x" * n)), 499, 501, "500"),
    "brackets": (lambda n: assigned("v[" * n + "0" + "]" * n), 40, 41, "40"),
    "guarded sums": (lambda n: assigned("+".join("n" * n)), 170, 400, "180"),
    "quotients": (lambda n: assigned("/".join("n" * n)), 170, 400, "180"),
    "powers": (lambda n: assigned("**".join("n" * n)), 170, 400, "180"),
    "choices": (lambda n: assigned("x if n > 1 else " * n + "n"), 170, 400, "180"),
    "operands": (lambda n: assigned(f"max({'x, ' * n})"), 500, 501, "500"),
    "loops": (lambda n: nested("{for: i#, in: range(1), do: [@]}", n), 15, 16, "15"),
    "calls": (calls, 100, 101, "100"),
    "named states": (labels, 1000, 1001, "1,000"),
    "array": (lambda n: f"state: {{a: {{size: {n}, initial: 0}}}}", 10**7, 10**7 + 1, "10,000,000"),
    "queues": (lambda n: f"queues: {{q: {{count: {n}}}}}", 1000, 100_001, "100,000"),
    "constant": (lambda n: f"report: {{a: 9**9**{n}}}", 2, 9, "1.8e308"),
}


@pytest.mark.parametrize("name", LIMITS)
def test_limit(name):
    write, inside, outside, stated = LIMITS[name]
    assert run(write(inside))
    with pytest.raises(SpecError, match=f"limit of {stated}"):
        compiled(write(outside))
    assert stated in (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")


def test_arrays_have_a_limit_together():
    with pytest.raises(SpecError, match="20,000,000 in all"):
        compiled("state:\n" + "".join(f"  {n}: {{size: 1e7, initial: 0}}\n" for n in "abc"))


def test_file_size(tmp_path):
    (spec := tmp_path / "spec.yaml").write_text("nextevent: 1\n" + "#" * 4_000_000)
    with pytest.raises(SpecError, match="limit of 4 MB"):
        nextevent.load(spec)


def test_checking_stops_after_a_hundred_errors():
    with pytest.raises(SpecError) as caught:
        compiled("report:\n" + "".join(f"  m{i}: x{i}\n" for i in range(500)))
    *errors, last = caught.value.diagnostics
    assert (len(errors), last.message) == (100, "checking stopped here, after 100 errors")


@pytest.mark.skipif(os.name != "posix", reason="makes a named pipe")
def test_a_data_file_that_would_never_end(tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    with pytest.raises(SpecError, match="not an ordinary file"):
        compiled(f"distributions: {{d: {{sequence: {{file: '{tmp_path}/pipe.csv'}}}}}}")
