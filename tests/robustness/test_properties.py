"""Seeded properties of the whole compiler. FUZZ_SCALE=100 makes a long pass of them."""

import os
import subprocess
import sys
from contextlib import suppress
from random import Random

import pytest

import nextevent
from nextevent_compiler.diagnostics import Source, SpecError
from nextevent_compiler.pipeline import compile_source
from robustness.random_specs import FRAGMENTS, mutated, random_spec
from support import ROOT, SPECS, compiled

SCALE = int(os.environ.get("FUZZ_SCALE", "1"))
WORDS = [*FRAGMENTS, *["n", "x", "v", "v[0]", "line", "wait", "gap()", "1", "2.5"] * 6]
SIGNS = [*"+-*/%<,", "**", "//", "==", " and ", " or ", " if ", " else "]
HOST = """
parameters: {n: 2}
distributions: {gap: {exponential: {mean: 1}}}
state: {x: 0.5, v: [1, 2]}
queues: {line: {fields: {x: int}}}
statistics: {wait: tally}
"""


def outcome(text):
    """Any exception but ours fails the test."""
    source = Source("model.yaml", text)
    try:
        spec = compile_source(source)
    except SpecError as error:
        assert str(error).startswith("model.yaml:")
        assert all(1 <= found.at.line <= len(source.lines) + 1 for found in error.diagnostics)
        return "diagnostic"
    built = nextevent.Model(spec.definition(), spec)
    with suppress(nextevent.RunError):
        built.run(engine="python", scenarios=built.scenarios[:1], max_events=1, max_steps=1000)
    return "module"


def test_a_mutated_spec_gives_a_diagnostic_or_a_module():
    texts = [path.read_text(encoding="utf-8") for path in sorted(SPECS.glob("*.yaml"))]
    seeds = map(Random, range(300 * SCALE))
    outcomes = {outcome(mutated(random.choice(texts), random)) for random in seeds}
    assert outcomes == {"diagnostic", "module"}


def test_a_jumble_of_tokens_gives_a_diagnostic_or_a_module():
    outcomes = set()
    for random in map(Random, range(400 * SCALE)):
        parts = [random.choice(SIGNS if i % 2 else WORDS) for i in range(random.choice([1, 3, 5]))]
        text = random.choice(["{}", "{}", "min({})", "v[{}]", "round({})"]).format("".join(parts))
        place = random.choice(["report: {{a: '{}'}}", "initialize: [{{set: {{x: '{}'}}}}]"])
        outcomes.add(outcome("nextevent: 1" + HOST + place.format(text.replace("'", "''"))))
    assert outcomes == {"diagnostic", "module"}


# A module keeps the branches and comparisons of its spec as written, however odd they are.
ABOUT_THE_SPECS_LOGIC = "SIM,PLR,B002,FURB136,PIE808,PLW0127,RUF034"


@pytest.fixture(scope="module")
def modules(tmp_path_factory):
    folder = tmp_path_factory.mktemp("modules")
    for seed in range(20 * SCALE):
        (folder / f"model_{seed}.py").write_text(compiled(random_spec(seed)).text, encoding="utf-8")
    return folder


@pytest.mark.parametrize(
    "tool",
    [
        pytest.param(f"ruff check --isolated --ignore {ABOUT_THE_SPECS_LOGIC}", id="ruff check"),
        "ruff format --isolated --diff",
        "mypy --strict --no-strict-equality",
    ],
)
def test_the_modules_of_random_specs_are_clean(tool, modules):
    environment = os.environ | {"MYPYPATH": str(ROOT / "runtime")}
    words = [sys.executable, "-m", *tool.split(), str(modules)]
    done = subprocess.run(
        words, cwd=ROOT, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
