"""Machine code does what CPython does with the same Python, to the last bit."""

import itertools
import math
import random
import textwrap

import numpy as np
import pytest

from nextevent_native.model import NativeModel
from nextevent_runtime.program.definition import load_source
from nextevent_runtime.program.engine import Engine
from nextevent_runtime.program.engine_choice import open_engine
from nextevent_runtime.program.settings import Settings
from support import ENGINES, compiled, failure_on_both, on_both, shipped

EDGE = 2**53
WHOLE = [0, 1, -1, 2, 7, -7, EDGE - 1, EDGE, EDGE + 1, -EDGE - 1, 2**63 - 1, 1 - 2**63]
REAL = [0.0, -0.0, 0.1, -2.5, 7.0, 1e-320, 2.0**53, -(2.0**53), 2.0**63, 1e300]
REAL += [math.inf, -math.inf, math.nan]
SIGNS = ["<", "<=", "==", "!=", ">", ">="]


def module(state="", routines="", report="", events=""):
    """A module that is written by hand."""
    parts = {
        "state": textwrap.indent(textwrap.dedent(state), " " * 8),
        "report": textwrap.indent(textwrap.dedent(report) or "pass", " " * 4),
    }
    return f"""
from math import inf, nan
import nextevent_runtime as rt
{textwrap.dedent(routines) or "def initialize(sim: 'State') -> None: pass"}
class State(rt.Simulation):
    def __init__(self, parameters: rt.Values) -> None:
        super().__init__()
{parts["state"]}
def report(sim: State) -> None:
{parts["report"]}
MODEL = rt.Definition(
    name="written", state=State, initialize=initialize, report=report, events=[{events}]
)
"""


def rows_on_both(source, count=1):
    rows = []
    for engine in ENGINES:
        opened = open_engine(engine, load_source(source), {}, Settings())
        rows.append(opened.replicate(1, count).values)
    python, native = (np.where(np.isnan(row), np.nan, row).view(np.int64) for row in rows)
    np.testing.assert_array_equal(native, python)
    return rows[0]


@pytest.mark.parametrize(("left", "right"), list(itertools.product([int, float], repeat=2)))
def test_arithmetic_and_comparisons_at_the_edges(left, right):
    chance = random.Random(5)
    numbers = {
        int: WHOLE + [chance.randrange(-(2**k), 2**k) for k in range(3, 63, 2)],
        float: REAL + [chance.uniform(-1, 1) * 2.0**k for k in range(-20, 70, 4)],
    }
    # The low digits of an integer result would be lost in a measure, which is a float.
    exact = " % 1009" if left is right is int else ""
    lines = [f'sim.measure("x", a {sign} b)' for sign in SIGNS]
    lines += ["if b != 0:", '    sim.measure("x", a / b)']
    lines += [f'    sim.measure("x", (a {sign} b){exact})' for sign in ("//", "%")]
    source = module(
        state=f"""
        self.left = rt.Array[{left.__name__}]("left", {numbers[left]})
        self.right = rt.Array[{right.__name__}]("right", {numbers[right]})
        """,
        report="for a in sim.left.items:\n    for b in sim.right.items:\n"
        + textwrap.indent("\n".join(lines), " " * 8),
    )
    assert rows_on_both(source).size > 6 * len(numbers[left]) * len(numbers[right])


def test_llvm_rewrites_no_call_of_the_c_library():
    """Each has a constant argument, or a shape, for which LLVM knows a cheaper formula."""
    forms = [f"{base} ** x" for base in (2, 4, 8, 10, 0.5)]
    forms += [f"x ** {power}" for power in (0.5, -0.5, -1, 2.0, 3.0, 1 / 3)]
    forms += ["exp(log(x))", "log(exp(x))", "log(x ** 1.5)", "sqrt(x * x)", "x / 3"]
    forms += ["sin(x) / cos(x)", "cos(-x)", "exp(x) ** 2.5", "x * 1.1 + 0.3", "x % 0.5"]
    forms += ["floor(8 ** (k / 3))", "2.0 ** k", "x ** k", "wear()", "round(x, 2)"]
    report = "".join(f'\n  m{i}: "{form}"' for i, form in enumerate(forms))
    on_both(
        "distributions: {u: {uniform: {min: 0, max: 4}}, wear: {weibull: {shape: 0.5, scale: 1}}}\n"
        f"state: {{x: u(), k: floor(u()) + 1}}\nreport:{report}",
        replications=2000,
    )


def test_a_large_integer_is_compared_without_rounding():
    results = on_both("""
    state: {big: 9007199254740993}
    report: {same: big == big + 0.0, above: big > big + 0.0, rest: big % (big - 1)}
    """)
    assert [estimate.mean for estimate in results.scenarios[0].measures.values()] == [0, 1, 1]


def test_the_order_of_evaluation_and_the_types_of_locals():
    source = module(
        state="""
        self.calls = 0
        self.cells = rt.Array[int]("cells", [0, 0, 0, 0])
        """,
        routines="""
        def bump(sim: "State") -> int:
            sim.calls += 1
            return sim.calls

        def pair(a: int, b: float = 0.5) -> tuple[float, tuple[int, bool]]:
            return b, (a, a > b)

        def initialize(sim: "State") -> None:
            sim.cells[bump(sim)] += 10 * bump(sim)
        """,
        report="""
        total = 0
        for step in range(9, 0, -2):
            if step == 5:
                continue
            total += step / 2
        half, (whole, is_more) = pair(3)
        sim.measure("x", total + half + whole + is_more)
        sim.measure("x", sim.cells[1])
        sim.measure("x", sim.calls - 2 or sim.calls and 7)
        sim.measure("x", 0 < bump(sim) < 2 < bump(sim))
        sim.measure("x", sim.calls)
        """,
    )
    assert list(rows_on_both(source)[0]) == [14.5, 20, 7, 0, 3]


def test_records_with_an_identity():
    """They are made as needed, linked, queued, passed to events and used again."""
    source = module(
        state="""
        self.gap = rt.Stream(self, "gap")
        self.line = rt.Fifo[Job](self, "line")
        self.ranked = rt.OrderedQueue[tuple[Job, float]](self, "ranked")
        self.spares = Spares()
        self.total = 0.0
        self.made = 0
        self.stop_at = 20000.0
        """,
        routines="""
        class Link:
            after: "Job | None" = None

        class Job(Link):
            visits: list[float]
            size: float
            is_new: bool = True

            def __init__(self, size: float) -> None:
                self.visits = []
                self.size = size

        class Spares:
            first: Job | None = None

        def initialize(sim: "State") -> None:
            sim.schedule(arrival, 0.0)

        @rt.event()
        def arrival(sim: "State") -> None:
            sim.schedule(arrival, sim.gap.exponential(1.0))
            job = sim.spares.first
            if job is None:
                job = Job(sim.gap.exponential(900.0))
                sim.made += 1
            else:
                sim.spares.first = job.after
            job.visits.append(sim.now)
            sim.line.enqueue(job)
            ticket = sim.ranked.enqueue((job, sim.now), job.size)
            sim.schedule(departure, job.size, (job, ticket, job.is_new))
            job.is_new = False

        @rt.event()
        def departure(sim: "State", job: Job, ticket: int, was_new: bool) -> None:
            same, since = sim.ranked.remove(ticket)
            sim.require(same is job, "a record keeps its identity")
            sim.total += since + len(job.visits) + was_new + (sim.line.dequeue() is not job)
            job.after, sim.spares.first = sim.spares.first, job
        """,
        report="""
        sim.measure("total", sim.total)
        sim.measure("made", sim.made)
        """,
        events="arrival, departure",
    )
    rows = rows_on_both(source, count=3)
    assert ((rows[:, 1] > 1) & (rows[:, 1] < 2000)).all()  # for 20,000 arrivals


def test_a_generic_container_makes_its_own_items():
    source = module(
        state="self.store = Store[Job](Job)",
        routines="""
        from typing import Generic, TypeVar
        from nextevent_runtime.subset import new_item

        T = TypeVar("T")

        class Job:
            size: float = 2.5

        class Store(Generic[T]):
            def __init__(self, kind):
                self.kind = kind

            def take(self) -> T:
                return new_item(self)

        def initialize(sim: "State") -> None: pass
        """,
        report="""
        first, second = sim.store.take(), sim.store.take()
        first.size += 1
        sim.measure("sizes", 10 * first.size + second.size)
        """,
    )
    assert list(rows_on_both(source)[0]) == [37.5]


def test_a_stack_in_order_and_statistics_by_index():
    source = module(
        state="""
        self.stack = rt.OrderedStack[int](self, "stack")
        self.waits = rt.IndexedTally(self, 2, "waits")
        self.levels = rt.TimeAverages(self, 2, "levels", kind=rt.DetailedTimeAverage)
        """,
        report="""
        for record in range(6):
            ticket = sim.stack.enqueue(record, float(record % 2))
            sim.waits.observe_part(record % 2, record)
            sim.levels[1].update(record, record * record)
            if record == 4:
                sim.stack.remove(ticket)
        sim.measure("last", sim.stack.last())
        while len(sim.stack) > 0:
            sim.measure("next", sim.stack.take(0))
        sim.measure("odd", sim.waits[1].mean())
        sim.measure("all", sim.waits.mean())
        sim.measure("level", sim.levels[1].until(5.0).mean())
        """,
    )
    assert list(rows_on_both(source)[0]) == [1, 2, 0, 5, 3, 1, 3, 2.5, 6]


@pytest.mark.parametrize("recurs", [False, True])
def test_a_running_or_cancelled_event_is_not_pending(recurs):
    source = module(
        state="self.seen = 0",
        routines=f"""
        def look(sim: "State") -> None:
            sim.seen = 10 * sim.seen + 1 + sim.is_pending(tick)

        def initialize(sim: "State") -> None:
            sim.schedule(other, 5.0)
            look(sim)
            sim.cancel(sim.schedule(tick, 1.0))
            look(sim)
            sim.schedule(tick, 2.0)
            sim.schedule(tick, 3.0)

        @rt.event()
        def tick(sim: "State") -> None:
            look(sim)
            {"sim.schedule(tick, inf)" if recurs else ""}

        @rt.event()
        def other(sim: "State") -> None:
            sim.schedule(tick, 1.0)
            look(sim)
        """,
        report='sim.measure("seen", sim.seen)',
        events="tick, other",
    )
    assert list(rows_on_both(source)[0]) == [112121]


def test_an_event_list_that_grows_and_shrinks_among_ties_and_cancellations():
    source = module(
        state="""
        self.dice = rt.Stream(self, "dice")
        self.digest = 0
        """,
        routines="""
        def initialize(sim: "State") -> None:
            for _ in range(20):
                sim.schedule(split, 0.0, (0,))

        @rt.event()
        def split(sim: "State", number: int) -> None:
            sim.digest = (31 * sim.digest + number + sim.pending_count()) % 1000003
            for _ in range(sim.dice.index(5 if sim.now < 8 else 2)):
                sim.schedule(split, float(sim.dice.index(4)), (sim.scheduled,))
            sim.cancel(sim.scheduled - sim.dice.index(2000))
        """,
        report="""
        sim.measure("digest", sim.digest)
        sim.measure("scheduled", sim.scheduled)
        """,
        events="split",
    )
    assert (rows_on_both(source, count=3)[:, 1] > 1000).all()


def test_a_failure_deep_in_the_runtime_names_the_model_s_line():
    error = failure_on_both("""
    distributions: {slow: {gamma: {mean: 2 - now, sd: 1}}}
    events:
      tick:
        every: 1
        do:
          - {schedule: tock, after: slow()}
      tock: {do: []}
    stop: {at: 5}
    """)
    assert "model.yaml:7:" in str(error) and error.time == 2


def translated(definition):
    engine = Engine(definition, definition.values(), Settings())
    return NativeModel(definition, engine.new_state()).translate()


def test_a_model_pays_only_for_the_features_that_it_has():
    features = ["is_cancelled", "on_grid", "_add_to_bucket"]
    spec = """
    description: It says sim.cancel, set_time_resolution and quantiles=True.
    statistics: {t: tally}
    events:
      tick: {every: 1, do: [{observe: {t: now}}]}
    stop: {at: 5}
    report: {x: t.max}
    """
    plain = translated(compiled(spec).definition()).optimized
    spec = spec.replace("t.max", "t.median").replace("[{observe", "[{cancel: tick}, {observe")
    full = translated(compiled(spec + "time_resolution: 0.5").definition()).optimized
    assert [name for name in features if name in plain] == []
    assert [name for name in features if name in full] == features


def test_only_what_events_reach_is_optimized():
    translation = translated(shipped("mm1")._definition)
    for name, is_optimized in {"departure": True, "report": False}.items():
        assert (f'@"{name}.' in translation.optimized) == is_optimized
        assert (f'@"{name}.' in translation.plain) != is_optimized
