"""What must not change a model's rows: the engine, the order, the workers, and being watched.

Each check takes a `Trial`, and raises AssertionError if it finds a difference.
"""

import io
import json
import re
from collections import Counter, deque
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from functools import cache, cached_property
from itertools import zip_longest
from math import inf
from random import Random
from unittest.mock import patch

import yaml

import nextevent
from nextevent.cli import main
from nextevent_compiler.explain.expansion.spec import expanded_spec
from nextevent_compiler.pipeline import compile_file
from nextevent_runtime.errors import RunError
from nextevent_runtime.program.definition import load_source
from nextevent_runtime.program.engine import Engine
from nextevent_runtime.program.engine_choice import open_engine
from nextevent_runtime.program.settings import Settings

SHORT = 32  # the horizon of a short run
REPLICATIONS = 3
MAX_STEPS = 100_000  # the default would let an endless loop run for minutes


def require_same(found, expected, subject):
    for index, pair in enumerate(zip_longest(found, expected)):
        if pair[0] != pair[1]:
            raise AssertionError(f"{subject}, at item {index}:\n{difference(*pair)}")


def difference(found, expected):
    if isinstance(found, dict) and isinstance(expected, dict):
        names = [k for k in found | expected if found.get(k) != expected.get(k)][:5]
        found, expected = ({k: row.get(k) for k in names} for row in (found, expected))
    return f"  found    {found}\n  expected {expected}"


def row(names, values, events):
    """A float's repr has all of its bits, and is the same for every NaN."""
    cells = zip(names, values, strict=True)
    return {"(events)": int(events)} | {name: repr(float(x)) for name, x in cells}


def batch_rows(engine, first, count):
    """The rows, or else the first error."""
    try:
        batch = engine.replicate(first, count)
    except RunError as error:
        return [str(error)]
    return [row(batch.names, *one) for one in zip(batch.values, batch.events, strict=True)]


def single_rows(engine, numbers):
    return [batch_rows(engine, number, 1)[0] for number in numbers]


def level(part):
    """Of a part of the state, whose queues count by their lengths."""
    if isinstance(part, int | float):
        return part if part == part else None
    return len(part) if isinstance(part, dict | deque) else [*map(level, part.items)]


class Trial:
    """One spec, with the rows that it gives when it is left alone."""

    def __init__(self, spec, seed, long_events, folder):
        self.spec, self.seed, self.long_events, self.folder = (spec, seed, long_events, folder)
        self.path = folder / "model.yaml"
        text = yaml.safe_dump(spec, sort_keys=False, allow_unicode=True)
        self.path.write_text(text, encoding="utf-8")
        self.compiled = compile_file(self.path)
        self.model = nextevent.Model(self.compiled.definition(), self.compiled)
        self.definition = self.fresh_definition()
        self.unwatched = cache(self._unwatched)
        self.seen = Counter()  # what the checks came across, for the summary
        self.short_rows = single_rows(self.engine(), range(1, REPLICATIONS + 1))

    def fresh_definition(self):
        return load_source(self.model.source)

    def engine(self, name="python", horizon=SHORT, definition=None, **settings):
        definition = definition or self.definition
        values = definition.values({"horizon": horizon})
        settings = Settings(self.seed, max_steps=MAX_STEPS, **settings)
        return open_engine(name, definition, values, settings)

    @cached_property
    def long_horizon(self):
        """The time that the first replication takes to run `long_events`, from a part of it."""
        engine, part = (self.engine(horizon=1e6, definition=self.fresh_definition()), 800)
        try:
            engine.start(1)
            engine.run(events=part)
        except RunError:
            return 2 * SHORT + engine.sim.now
        return max(SHORT, round(engine.sim.now * self.long_events / part))

    @cached_property
    def long_row(self):
        (found,) = batch_rows(self.engine(horizon=self.long_horizon), 1, 1)
        return found

    def in_pieces(self, name):
        """The long run, paused at random times and counts."""
        engine, random = self.engine(name, self.long_horizon), Random(self.seed)
        try:
            engine.start(1)
            while engine.run(
                random.choice([inf, engine.sim.now + random.random() * SHORT]),
                random.choice([1, 7, 500, 5000]),
            ):
                pass
            values = engine.measures()
        except RunError as error:
            return str(error)
        return row(engine.measure_names(), values, engine.sim.events)

    def study(self, **options):
        """The rows of the Python interface, or its error."""
        usual = {"replications": REPLICATIONS, "engine": "python", "workers": 1}
        try:
            results = self.model.run(
                seed=self.seed, scenarios="base", parameters={"horizon": SHORT}, **usual | options
            )
        except RunError as error:
            return [str(error)]
        (scenario,) = results.scenarios
        columns = {name: e.values.tolist() for name, e in scenario.measures.items()}
        return [scenario.events, {name: repr(column) for name, column in columns.items()}]

    def command(self, horizon, *words):
        """The exit status of `nextevent run`, and what it printed."""
        usual = "--scenario base --engine python --workers 1 --format json"
        given = f"--set horizon={horizon} --seed {self.seed}"
        words = ["run", self.path, *usual.split(), *given.split(), *words]
        with (
            patch("nextevent_compiler.pipeline.compile_file", return_value=self.compiled),
            redirect_stdout(io.StringIO()) as out,
            redirect_stderr(io.StringIO()) as errors,
        ):
            status = main([*map(str, words)])
        return status, out.getvalue(), errors.getvalue()

    @contextmanager
    def histories(self):
        """Lists what each replication schedules, with the spec's own state at that moment.

        A study may repeat a replication, and may compile the spec again to do so.
        """
        found, new_state = [], Engine.new_state
        names = [*self.spec["state"], *self.spec.get("queues", ())]

        def named(event):
            """A page's copy gives every step a name, and its events are named after that."""
            place = event.name.partition("_")[0]
            return (
                (place, event.priority) if place in self.spec.get("processes", ()) else event.name
            )

        def listening(engine):
            sim, history = new_state(engine), []
            insert = sim.insert
            traced = [pair for pair in engine.definition.traced.items() if pair[0] in names]

            def logged(event, time, arguments):
                state = {name: level(getattr(sim, where)) for name, where in traced}
                history.append({"(now)": sim.now, "(next)": (named(event), time), **state})
                return insert(event, time, arguments)

            if engine.settings.first_seed == self.seed and engine.replication in (1, 2):
                sim.insert = logged
                found.append((engine.replication, history))
            return sim

        with patch.object(Engine, "new_state", listening):
            yield found

    def _unwatched(self, horizon):
        """The history of each of two replications, and what the command printed."""
        with self.histories() as found:
            single_rows(self.engine(horizon=horizon), (1, 2))
        return dict(found), self.command(horizon, "-n", 2)


def check_order(trial):
    """A replication depends on its number alone, not on what has run before it."""
    numbers = range(REPLICATIONS, 0, -1)
    engine = trial.engine(definition=trial.fresh_definition())
    require_same(single_rows(engine, numbers)[::-1], trial.short_rows, "backwards")
    errors = [found for found in trial.short_rows if isinstance(found, str)]
    together = batch_rows(engine, 1, REPLICATIONS)
    require_same(together, errors[:1] or trial.short_rows, "in one batch")
    long_row = trial.long_row
    require_same([trial.in_pieces("python")], [long_row], "a long run, again and in pieces")
    require_same(single_rows(trial.engine(), numbers)[::-1], trial.short_rows, "after long runs")


def check_engines(trial):
    numbers = range(REPLICATIONS, 0, -1)
    backwards = single_rows(trial.engine("native"), numbers)[::-1]
    require_same(backwards, trial.short_rows, "short runs")
    engine = trial.engine("native", trial.long_horizon)
    batch_rows(engine, 2, 1)  # which leaves its buffers grown
    require_same(batch_rows(engine, 1, 1), [trial.long_row], "a long run")
    require_same([trial.in_pieces("native")], [trial.long_row], "a long run in pieces")
    for settings in [{"antithetic": True}, {"generator": "pmmlcg"}, {"warmup": 11.0}]:
        native, python = (
            batch_rows(trial.engine(name, **settings), 1, 2) for name in ("native", "python")
        )
        require_same(native, python, f"with {settings}")
    threads = trial.study(engine="native", workers=2 + trial.seed % 3)
    require_same(threads, trial.study(), "on several threads")
    native, python = (written_rows(trial, name) for name in ("native", "python"))
    require_same(native, python, "the trace and the records")


def written_rows(trial, engine):
    trace = trial.folder / f"{engine}.csv"
    records = dict.fromkeys(trial.definition.records, trial.folder / f"{engine}-rows.csv")
    if trial.model._facts.feedback.records:  # then --records is refused
        records = {}
    trial.study(engine=engine, trace=trace, records=records or None, replications=1)
    return [
        line
        for file in (trace, *records.values())
        for line in file.read_text(encoding="utf-8").splitlines()
    ]


def check_expansion(trial):
    """The event form gives the same rows. A failed run names other lines."""
    path = trial.folder / "expanded.yaml"
    path.write_text(expanded_spec(trial.compiled), encoding="utf-8")
    engine = trial.engine(definition=compile_file(path).definition())
    found, expected = (
        ["failed" if isinstance(each, str) else each for each in rows]
        for rows in (single_rows(engine, range(1, REPLICATIONS + 1)), trial.short_rows)
    )
    require_same(found, expected, "the event form")


def check_workers(trial):
    several = trial.study(workers=2 + trial.seed % 2, replications=6)
    require_same(several, trial.study(replications=6), "in several processes")


def watching_options(folder, horizon=SHORT):
    """The words of each option, and whether it leaves the measures as they are."""
    return {
        "--trace": (["-n", 2, "--trace", folder / "trace.csv"], True),
        "--steps": (["-n", 2, "--steps", 60], True),
        "--html": (["-n", 2, "--html", folder / "page.html"], True),
        "--control": (["-n", 2, "--control"], False),
        "--cycle": (["-n", 2, "--cycle", horizon / 8], False),
        "--batches": (["--batches", 4], False),
        "--regenerative": (["--regenerative"], False),
    }


def check_watching(option, trial, is_long=False):
    """The option leaves every event as it was, or else refuses."""
    horizon = trial.long_horizon if is_long else SHORT
    words, keeps_measures = watching_options(trial.folder, horizon)[option]
    unwatched, (plain_status, plain_output, plain_errors) = trial.unwatched(horizon)
    # Drawing takes seconds, and comes after the last event.
    with trial.histories() as found, patch("nextevent_analysis.pages.html.as_html", repr):
        status, output, errors = trial.command(horizon, *words)
    # What was written is no page, so the guard would keep it from a later run.
    (trial.folder / "page.html").unlink(missing_ok=True)
    has_failed = re.search(r"^  .*at time .*in replication \d", errors, re.MULTILINE)
    if status and not has_failed:
        assert "error: " in errors and not keeps_measures, errors
        trial.seen[f"{option} refused"] += not is_long
        return
    for number, history in found:
        # A study may stop early, or go on past the spec's own end.
        shared = min(len(history), len(unwatched[number]))
        subject = f"the events of replication {number}"
        require_same(history[:shared], unwatched[number][:shared], subject)
    longest = max(len(history) for number, history in found if number == 1)
    assert 2 * longest >= len(unwatched[1]), "the study's events were not seen"
    if keeps_measures:
        assert status == plain_status, errors + plain_errors
        if not status:
            require_same(measures_in(output), measures_in(plain_output), "the measures")
    trial.seen[f"{option} compared"] += not is_long


def measures_in(output):
    (scenario,) = json.loads(output)["scenarios"]
    return [scenario["events"], scenario["measures"]]
