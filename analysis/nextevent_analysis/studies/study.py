"""What every procedure starts from: systems, their jobs, and a way to sample them."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from nextevent_analysis.estimation.means import bonferroni
from nextevent_analysis.execution.jobs import Job
from nextevent_analysis.execution.replicator import Replicator
from nextevent_analysis.execution.resuming import offering_resume
from nextevent_analysis.results.run import Origin, Results
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.studies.backlog import backlog_warnings
from nextevent_analysis.studies.estimating import estimate_scenario, own_measures
from nextevent_analysis.studies.options import Options
from nextevent_analysis.studies.systems import Subject, System, sweep_axes, systems_of
from nextevent_analysis.studies.watching import require_harmless_records, require_undisturbed
from nextevent_runtime.console import suggestion
from nextevent_runtime.engine import Batch, Engine
from nextevent_runtime.errors import RunError, UsageError
from nextevent_runtime.results import STILL_INSIDE
from nextevent_runtime.streams import TEXTBOOK_MODULUS, name_key
from nextevent_runtime.trace import open_recorder

if TYPE_CHECKING:
    from nextevent_analysis.execution.journal import Journal
    from nextevent_analysis.studies.warmup import Pilot

R = TypeVar("R", bound=Results)
SCREENED_FROM = 5  # replications, beside which one more costs little


def choose_measures(wanted: Sequence[str], known: Sequence[str]) -> list[str]:
    """All of the spec's own if none is named. An array's name stands for each of its items."""
    chosen: list[str] = []
    for name in wanted:
        found = [name] if name in known else [k for k in known if k.startswith(f"{name}[")]
        if not found:
            raise UsageError(f"there is no measure '{name}'; {suggestion(str(name), list(known))}")
        chosen += found
    own = [name for name in known if name != STILL_INSIDE]
    return list(dict.fromkeys(chosen or own or known))


def _cutting_option(options: Options) -> str:
    """The one that cannot do without measuring parts of a run, if it is given."""
    given = {
        "--batches": options.batches,
        "--regenerative": options.regenerative,
        "--cycle": options.cycle,
        "--warmup auto": options.warmup == "auto",
    }
    return next((option for option, is_given in given.items() if is_given), "")


class Study:
    def __init__(self, kind: str, subjects: Sequence[Subject], options: Options) -> None:
        options.check(kind)
        if len(subjects) > 1 and (options.trace or options.records):
            raise UsageError("--trace and --records follow one model; give a single spec")
        self.kind, self.subjects, self.options = kind, subjects, options
        self.axes = sweep_axes(subjects, options)
        self.systems = systems_of(subjects, options, self.axes)
        self.jobs = {system.name: self._job(system) for system in self.systems}
        if options.records:
            require_harmless_records(self.systems[0])
        if option := _cutting_option(options):
            for system in self.systems:
                require_undisturbed(option, system, self.jobs[system.name])
        self.pilots: dict[str, Pilot] = {}
        self.warnings: list[str] = []
        self.replicator: Replicator

    def _job(self, system: System) -> Job:
        options, subject = self.options, system.subject
        settings = options.settings()._replace(recording=bool(options.records))
        if options.independent:
            seed = settings.first_seed ^ name_key(system.name)
            is_textbook = settings.generator == "pmmlcg"
            seed = seed % (TEXTBOOK_MODULUS - 1) + 1 if is_textbook else seed
            settings = settings._replace(seed=seed)
        program = shlex.join(["nextevent", "run", subject.path]) if subject.path else ""
        return Job(
            subject.definition,
            system.values,
            settings,
            system.scenario,
            options.first_replication,
            program=program,
        )

    def conduct(self, procedure: Callable[["Study"], R]) -> R:
        options = self.options
        with ExitStack() as stack:
            cluster = None
            if options.cluster:
                from nextevent_analysis.execution.cluster import Cluster

                cluster = stack.enter_context(closing(Cluster(options.cluster)))
            journal = None
            if options.output is not None:
                journal = stack.enter_context(closing(self._journal(Path(options.output))))
                is_recorded = bool(options.trace or options.records)
                stack.enter_context(offering_resume(options.output, is_recorded))
            recorder = stack.enter_context(
                open_recorder(self.subjects[0].definition, options.trace, options.records)
            )
            # Writing rows is most of a traced run's work.
            engine = "python" if recorder and options.engine == "auto" else options.engine
            warn = self.warnings.append
            self.replicator = stack.enter_context(
                Replicator(engine, options.workers, warn, cluster, journal, recorder)
            )
            results = procedure(self)
            results.warnings += backlog_warnings(self.systems, self.jobs, results.scenarios, engine)
            if journal:
                journal.finish(results.to_dict())
            return results

    def _journal(self, path: Path) -> "Journal":
        from nextevent_analysis.execution.journal import Journal
        from nextevent_runtime.parameters import plain

        header = {
            "study": self.kind,
            "command": self.command,
            "spec_digests": [subject.digest for subject in self.subjects],
            "spec_hashes": [subject.compiled_digest for subject in self.subjects],
            "seed": self.options.settings().first_seed,
            "generator": self.options.generator,
            "parameters": [{k: plain(v) for k, v in s.values.items()} for s in self.systems],
            "options": self.options.decisive(),
        }
        return Journal(path, header, self.options.resume, self.warnings.append)

    @property
    def command(self) -> str:
        paths = [subject.path or subject.definition.name for subject in self.subjects]
        return shlex.join(["nextevent", self.kind, *paths, *self.options.words()])

    def origin(self, measures: Sequence[str]) -> Origin:
        models = [subject.definition for subject in self.subjects]
        return Origin(
            " and ".join(dict.fromkeys(model.name for model in models)),
            self.options.confidence,
            list(measures),
            self.options.settings().first_seed,
            self.options.generator,
            self.replicator.engine,
            models[0].time_unit,
            self.command,
            self.options.joint,
            self.options.independent,
        )

    def check_names(self, names: Sequence[str]) -> None:
        """A misspelt measure should not cost a whole study: a run's start tells the names."""
        with suppress(RunError):  # the study itself will report that better
            if names:
                choose_measures(names, self.measure_names())

    def measure_names(self) -> list[str]:
        names: list[str] = []
        for system in self.systems:
            job = self.jobs[system.name]
            engine = Engine(job.definition, job.values, job.settings)
            engine.start(job.first)
            engine.measures()
            names += own_measures(system, engine.measure_names())
        return list(dict.fromkeys(names))

    def first_count(self, usual: int, least: int = 1) -> int:
        """The replications to begin with, in whole blocks. The arguments count blocks."""
        options, block = self.options, self.options.block
        if options.replications is None and options.trace is not None and self.kind == "run":
            return max(1, least * block * (least > 1))  # a replay
        if (options.first_replication - 1) % block:
            raise UsageError(
                f"these replications come in groups of {block}, so --first-replication must be "
                f"1, {block + 1}, {2 * block + 1} and so on"
            )
        asked = options.replications or usual * block
        count = max(least, ceil(asked / block)) * block
        if asked % block and count < asked + block:
            self.warnings.append(
                f"these replications come in groups of {block}, so {count} were run, not {asked}"
            )
        return count

    def prepare(self, count: int, measures: Sequence[str]) -> None:
        """Make the pilot runs that a warm-up or a cycle needs."""
        options = self.options
        is_replay = count == 1 and options.trace is not None and options.warmup != "auto"
        if options.warmup is not None and not is_replay and not options.is_one_long_run:
            from nextevent_analysis.studies.warmup import settle

            settle(self, measures)
        elif self._has_own_warmup() and count >= SCREENED_FROM and options.cycle is None:
            from nextevent_analysis.studies.warmup import screen

            screen(self, measures)
        if options.warmup is None and options.cycle is None:
            self._warn_of_uncleared_modules()
        if options.cycle is not None:
            from nextevent_analysis.studies.cycles import cut_into_cycles

            cut_into_cycles(self, measures)

    def _warn_of_uncleared_modules(self) -> None:
        """The compiler warns of these in a spec, but a module may be older than that check."""
        for system in self.systems:
            facts = system.subject.facts
            mixed = [name for name, m in facts.measures.items() if m.mixes_times]
            if mixed and not system.subject.text and (warmup := self._warmup(system)):
                from nextevent_analysis.studies.warmup import uncleared_cautions

                found = uncleared_cautions(system, mixed, mixed, warmup)
                self.warnings += [w for w in found if w not in self.warnings]

    def _has_own_warmup(self) -> bool:
        return any(map(self._warmup, self.systems))

    def _warmup(self, system: System) -> float:
        job = self.jobs[system.name]
        engine = Engine(job.definition, job.values, job.settings)
        with suppress(RunError), engine.explained():
            return engine.new_state().warmup
        return 0.0

    def sample(self, counts: Mapping[str, int]) -> list[ScenarioResult]:
        """The first so many replications of each named system, as estimates."""
        systems = [system for system in self.systems if system.name in counts]
        if self.options.cycle is None:
            batches = self.replicator.rows({self.jobs[s.name]: counts[s.name] for s in systems})
            results = [*map(self._estimated, systems, batches)]
        else:
            from nextevent_analysis.studies.cycles import sample_cycles

            results = sample_cycles(self, systems, counts)
        for result in results:
            if pilot := self.pilots.get(result.name):
                result.warnings += pilot.warnings
                result.steady_state = pilot.state
                withhold_if_unsettled(result)
        return results

    def levels(self, names: Sequence[str]) -> dict[str, float]:
        """Each measure's confidence, which --joint raises for those that are asked about."""
        options = self.options
        levels = dict.fromkeys(names, options.confidence)
        if options.joint:
            wanted = options.measures
            chosen = [n for n in names if not wanted or n in wanted or n.split("[")[0] in wanted]
            together = bonferroni(options.confidence, len(chosen) * len(self.systems))
            levels |= dict.fromkeys(chosen, together)
        return levels

    def _estimated(self, system: System, batch: Batch) -> ScenarioResult:
        levels = self.levels(own_measures(system, batch.names))
        return estimate_scenario(system, batch, levels, self.options)


def withhold_if_unsettled(result: ScenarioResult) -> None:
    if not result.settled:
        for estimate in result.measures.values():
            estimate.half_width = estimate.variance_reduction = None


def measures_in(scenarios: Sequence[ScenarioResult], wanted: Sequence[str]) -> list[str]:
    known = dict.fromkeys(name for scenario in scenarios for name in scenario.measures)
    return choose_measures(wanted, list(known))


def resumed(kind: str, options: Options) -> Options:
    """A resumed study keeps the options that are not given again."""
    if not options.resume or options.output is None:
        return options
    from nextevent_analysis.execution.journal import read

    header = read(Path(options.output)).header
    if header.get("study", kind) != kind:
        raise UsageError(f"{options.output} was saved by {header['study']}, not by {kind}")
    return Options.of(header.get("options", {}) | options.given())
