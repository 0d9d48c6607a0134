"""One long run, cut into sections that each stand for a run of the length that was asked for."""

from collections.abc import Mapping
from dataclasses import replace
from math import isclose, nan

import numpy as np

from nextevent_analysis.estimation.cautions import counts_those_inside, listed
from nextevent_analysis.estimation.functions import of_sections
from nextevent_analysis.estimation.means import Estimate, Floats, sectioned
from nextevent_analysis.execution.jobs import Job
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.tables import figure
from nextevent_analysis.studies.estimating import apply_facts
from nextevent_analysis.studies.facts import Scaling
from nextevent_analysis.studies.observers import Regenerations, Windows
from nextevent_analysis.studies.study import Study
from nextevent_analysis.studies.systems import System
from nextevent_analysis.studies.warmup import WINDOWS, Span
from nextevent_analysis.studies.watching import (
    merged,
    needs_restating,
    restated,
    stepped,
    what_to_do,
)
from nextevent_analysis.studies.windows import Series, is_among
from nextevent_runtime.program.engine import Batch
from nextevent_runtime.program.results import gap_warnings

WINDOWS_PER_BATCH = 10
SECTIONS = 50  # of whole regeneration cycles
# A regenerative run ends a little after the time that it was given.
SAME_LENGTH = 0.01


def _without_interval(name: str, estimates: Mapping[str, Estimate]) -> str:
    if lacking := [one for one in estimates[name].of_means if estimates[one].half_width is None]:
        return f"one run gives no interval for {name}, since it gives none for {listed(lacking)}"
    return f"{name} has no interval, since it is undefined without some part of the run"


class LongRun:
    """One system's run, as it was asked for. A precision may make it longer."""

    def __init__(self, study: Study, system: System, span: Span) -> None:
        self.study, self.system, self.span = study, system, span
        self.job, self._facts = study.jobs[system.name], system.subject.facts

    @property
    def length(self) -> float:
        return self.span.end - self.span.warmup

    def is_restated(self, name: str) -> bool:
        facts = self._facts.of(name)
        # A counter by itself includes the warm-up, as it does in a plain run.
        counts_warmup = (
            self.span.warmup > 0 and not facts.cleared and facts.scaling is not Scaling.AVERAGE
        )
        is_possible = self._facts.restated is not None and not counts_warmup
        return is_possible and needs_restating(self.system, name)

    def rows(self, *jobs: Job) -> list[Batch]:
        """One run of each, whose row is the report once or more."""
        plain = self._run(*jobs)
        if not (names := [*filter(self.is_restated, plain[0].names)]):
            return plain
        twins = self._run(*(restated(self.system, job, self.length) for job in jobs))
        return [merged(*pair, names) for pair in zip(plain, twins, strict=True)]

    def _run(self, *jobs: Job) -> list[Batch]:
        return self.study.replicator.rows(dict.fromkeys(jobs, 1), "long run")

    def cut(self, start: float, end: float, parts: int) -> Job:
        return stepped(self.system, self.job, Windows(start, end, parts), end)

    def windows(self, end: float) -> Series:
        options = self.study.options
        count = max(WINDOWS, (options.batches or 0) * WINDOWS_PER_BATCH)
        (fine,) = self.rows(self.cut(0.0, end, count))
        names = [*filter(self.is_restated, fine.names)]
        return Series(self.system, fine, options.measures, end, names)

    def regenerations(self, end: float) -> tuple[list[int], Floats]:
        """The four counts that begin the observer's row, and its table of sections."""
        observer = Regenerations(end / SECTIONS, SECTIONS, end)
        # The last cycle may run over, but one that doubles the run shows that there is no return.
        job = stepped(self.system, self.job, observer, 2 * end)
        job = replace(job, settings=job.settings._replace(cycles=True))
        (cut,) = self._run(job)
        table = cut.values[0, 4:].reshape(SECTIONS, -1)
        if any(chosen := [*map(self.is_restated, cut.names)]):
            (twin,) = self._run(restated(self.system, job, self.length))
            other = twin.values[0, 4:].reshape(SECTIONS, -1)
            table = np.where([False, *chosen], other, table)
        return [*map(int, cut.values[0, :4])], table[np.isfinite(table[:, 0])]

    def result(self, whole: Batch, sections: Floats, lengths: Floats) -> ScenarioResult:
        """`sections` has a row for each section and a column for each measure."""
        estimates, covered = dict[str, Estimate](), float(lengths.sum())
        if isclose(covered, self.length):
            covered = self.length
        is_as_asked = isclose(covered, self.length, rel_tol=SAME_LENGTH)
        bare, missing, gaps = [], [], list[str]()
        formulas = self.job.definition.formulas(self.job.values)
        for column, (name, level) in enumerate(self.study.levels(whole.names).items()):
            value, parts = float(whole.values[0, column]), sections[:, column]
            if name in formulas:
                estimates[name] = of_sections(formulas[name], estimates, lengths, level)
                has_interval = estimates[name].half_width is not None
                if not (has_interval or self._has_figure(name, is_as_asked)):
                    estimates[name] = Estimate(np.full(len(parts), nan), level)
                    missing.append(name)
                elif not has_interval:
                    gaps.append(_without_interval(name, estimates))
                continue
            gaps += gap_warnings(name, Estimate(np.array([value]), level), "replications")
            if self._has_interval(name):
                if self._is_plain_total(name):
                    value *= self.length / covered
                    parts = parts * (self.length / lengths)
                estimates[name] = sectioned(value, parts, lengths, level)
                continue
            if self._has_figure(name, is_as_asked):
                bare.append(name)
            else:
                missing.append(name)
                value = nan
            estimates[name] = Estimate(np.array([value, *[nan] * (len(parts) - 1)]), level)
        for name, estimate in estimates.items():
            apply_facts(self.system, name, estimate)
        result = ScenarioResult(self.system.name, self.system.values, whole, estimates)
        result.warnings = gaps + self._explanations(bare, missing)
        return result

    def _is_plain_total(self, name: str) -> bool:
        is_total = self._facts.of(name).scaling is Scaling.TOTAL
        return is_total and not self.is_restated(name)

    def _has_interval(self, name: str) -> bool:
        scaling = self._facts.of(name).scaling
        if self._facts.drawn_once and self._facts.of(name).is_random:
            return False
        if needs_restating(self.system, name) and not self.is_restated(name):
            return False
        return scaling not in (Scaling.EXTREME, Scaling.READING, Scaling.OTHER)

    def _has_figure(self, name: str, is_as_asked: bool) -> bool:
        """Whether the run's own value stands, for a measure that has no interval."""
        facts = self._facts.of(name)
        if facts.mixes_times and self.span.warmup > 0 and not self.is_restated(name):
            return False
        return is_as_asked or facts.scaling in (Scaling.AVERAGE, Scaling.EXTREME, Scaling.READING)

    def _explanations(self, bare: list[str], missing: list[str]) -> list[str]:
        if drawn := self._facts.drawn_once:
            return [
                f"one run gives no intervals: {listed(drawn)} is drawn once a run, so its parts "
                "cannot show how much that matters; use replications"
            ]
        wanted, warnings = self.study.options.measures, []
        bare = [
            name
            for name in bare
            if (is_among(name, wanted) if wanted else not counts_those_inside(name))
        ]
        for lack, names in (("interval", bare), ("figure", missing)):
            if names:
                remedy = "use replications"
                if any(needs_restating(self.system, name) for name in names):
                    remedy = what_to_do(self.system, remedy)
                warnings.append(
                    f"one run gives no {lack} for {listed(names)}: a part of a run says nothing "
                    "of an extreme, a condition, or a reading of the clock or the state at its "
                    f"end; {remedy}"
                )
        return warnings

    def note_length(self, result: ScenarioResult, end: float) -> None:
        totals = [
            name
            for name, estimate in result.measures.items()
            if self._facts.of(name).scaling in (Scaling.TOTAL, Scaling.MIXED)
            and estimate.mean is not None
        ]
        if totals and end > self.span.end:
            result.warnings.append(
                f"the run went on to time {figure(end)} for its precision, but states "
                f"{listed(totals)} for the {figure(self.length)} units of time that were asked for"
            )
