"""Compiling and running specs that are written inside tests."""

import subprocess
import sys
import textwrap
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import nextevent
from nextevent_compiler.diagnostics import Source
from nextevent_compiler.pipeline import compile_source

ROOT = Path(__file__).parents[1]
SPECS = ROOT / "specs"
ENGINES = ("python", "native")


def spec_text(text):
    text = textwrap.dedent(text).lstrip("\n")
    return text if "nextevent:" in text else "nextevent: 1\n" + text


def compiled(text):
    return compile_source(Source("model.yaml", spec_text(text)))


@cache
def model(text):
    """Each new model costs a build on the native engine, so vary parameters where you can."""
    spec = compiled(text)
    return nextevent.Model(spec.definition(), spec)


@cache
def shipped(name):
    return nextevent.load(SPECS / f"{name}.yaml")


def means(results):
    """Of the only scenario."""
    (scenario,) = results.scenarios
    return {name: estimate.mean for name, estimate in scenario.measures.items()}


def run(text, engine="python", **options):
    return means(model(text).run(engine=engine, **options))


def on_both(subject, **options):
    """Run a model, or a spec's text, on both engines, and require the same results."""
    subject = model(subject) if isinstance(subject, str) else subject
    python, native = (subject.run(engine=engine, **options) for engine in ENGINES)
    assert (python.engine, native.engine) == ENGINES
    assert python.warnings == native.warnings
    for first, second in zip(python.scenarios, native.scenarios, strict=True):
        assert first.events == second.events
        assert list(first.measures) == list(second.measures)
        for name, estimate in first.measures.items():
            np.testing.assert_array_equal(estimate.values, second[name].values, name)
    return python


def failure_on_both(subject, **options):
    """The error that a run ends with, which must read the same on both engines."""
    subject, errors = model(subject) if isinstance(subject, str) else subject, []
    for engine in ENGINES:
        with pytest.raises(nextevent.RunError) as caught:
            subject.run(engine=engine, **options)
        errors.append(caught.value)
    assert str(errors[0]) == str(errors[1])
    return errors[0]


def within_error(estimate, expected, reference_error=0.0):
    """Whether a mean lies within four standard errors, counting the reference's own."""
    values = estimate.values[~np.isnan(estimate.values)]
    error = np.hypot(values.std(ddof=1) / np.sqrt(len(values)), reference_error)
    return abs(estimate.mean - expected) <= 4 * error


def command(*words, **options):
    """Run `nextevent` in a process of its own."""
    words = [sys.executable, "-m", "nextevent", *map(str, words)]
    return subprocess.run(words, capture_output=True, encoding="utf-8", check=False, **options)
