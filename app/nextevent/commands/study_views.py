"""What run, compare and select show beside their results: the views, and the page."""

import argparse
import json
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from nextevent.api import Model
from nextevent.commands.page_options import add_page_options, wants_page, window_to_play, write_page
from nextevent_analysis.results.run import Results
from nextevent_analysis.results.tables import Table
from nextevent_analysis.studies.study import Study
from nextevent_analysis.studies.watching import keeps_stop_rule
from nextevent_runtime.errors import UsageError, printable
from nextevent_runtime.program.console import suggestion
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.engine_choice import has_native_engine
from nextevent_runtime.program.settings import Settings, need_whole

if TYPE_CHECKING:
    from nextevent_analysis.pages.animation.film import Film
    from nextevent_analysis.pages.profile import Case, Profile
    from nextevent_analysis.theory.agreement import TheoryCheck
    from nextevent_compiler.pipeline import Compiled

_MOST_STEPS, _PAGE_STEPS = 100_000, 30
_PAGE_STATES = 5000  # a page does not wait long for theory that nobody asked for


def add_view_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("checking the model").add_argument
    add("--steps", type=int, metavar="N", help="print the first N events, as if simulated by hand")
    add("--theory", action="store_true", help="set queueing theory's values beside the estimates")
    text = "list each replication's values, with their variance; in CSV, in place of the estimates"
    add("--each-replication", action="store_true", help=text)
    add_page_options(parser)
    text = "the times that the page of --html plays, or none (default: from the end of the warm-up)"
    add("--animate", metavar="FROM:TO", help=text)
    text = "the scenario of the page's picture and close-up plots (default: the best, or the first)"
    add("--show", metavar="NAME", help=text)


class Views:
    """Each imports what it needs only if it is asked for, since a plain run must start quickly."""

    def __init__(
        self, study: Study, models: Sequence[Model], arguments: argparse.Namespace
    ) -> None:
        self.study, self.arguments = study, arguments
        self.has_page = wants_page(arguments)
        self._window = window_to_play(arguments)
        if arguments.steps is not None:
            need_whole("--steps", arguments.steps, 1, _MOST_STEPS)
        if arguments.format == "csv" and (arguments.steps or arguments.theory):
            raise UsageError(
                "--steps and --theory do not fit in the one table of --format csv; "
                "use json, or --trace FILE for the events"
            )
        owners = {id(subject): model for subject, model in zip(study.subjects, models, strict=True)}
        self._models = {system.name: owners[id(system.subject)] for system in study.systems}
        self._systems = {system.name: system for system in study.systems}
        if arguments.show is not None and not self.has_page:
            raise UsageError("--show is for --html FILE or --plots DIR")
        if arguments.show not in (None, *self._systems):
            hint = suggestion(arguments.show, list(self._systems))
            raise UsageError(f"--show: this study has no scenario '{arguments.show}'; {hint}")
        self._fields: dict[str, Any] = {}
        self._theory: list[Table] = []

    def before_run(self) -> None:
        """The steps come first, since they help most with a run that fails or never ends."""
        if not self.arguments.steps:
            return
        from nextevent.profiles import brief_profile
        from nextevent_analysis.pages.steps import first_steps

        case = self._case(self.study.systems[0].name, brief_profile)
        steps = first_steps(case, self.arguments.steps)
        title = f"{case.scenario}, replication {case.first_replication}: what each event leaves"
        self._fields["steps"] = {"scenario": case.scenario, **steps.to_dict()}
        if self.arguments.format == "text":
            print(f"{printable(title)}\n{steps}\n", flush=True)
        elif self.arguments.format == "markdown":
            print(Table(title, steps.header, steps.rows).as_markdown() + "\n", flush=True)

    def after_run(self, results: Results) -> None:
        """Call this before the warnings are printed, as it may add some."""
        if self.arguments.theory:
            checks = self._against_theory(results, [s.name for s in results.scenarios])
            results.warnings += [warning for check in checks for warning in check.warnings]
            self._fields["theory"] = [check.to_dict() for check in checks]
            self._theory = [check.table() for check in checks]

    def output(self, results: Results, as_format: Callable[[Results], str]) -> str:
        if self.arguments.format == "json":
            return json.dumps(results.to_dict() | self._fields, allow_nan=False)
        tables, first = list(self._theory), self.study.options.first_replication
        if self.arguments.each_replication:
            from nextevent_analysis.results import replications

            if self.arguments.format == "csv":
                return replications.replications_as_csv(results, first)
            tables += replications.replication_tables(results, first)
        as_text = Table.as_markdown if self.arguments.format == "markdown" else Table.as_text
        return "\n\n".join([as_format(results), *map(as_text, tables)])

    def write_page(self, results: Results) -> None:
        if not self.has_page:
            return
        from nextevent.profiles import full_profile
        from nextevent_analysis.pages.study_page import study_page

        sys.stdout.flush()
        name = self.arguments.show or getattr(results, "best", None) or results.scenarios[0].name
        case = self._case(name, full_profile, results)
        (check,) = self._against_theory(results, [name])
        exact = {f"{station}.in_station": law for station, law in check.occupancy.items()}
        step_count, film = self.arguments.steps or _PAGE_STEPS, self._film(case, results)
        page = study_page(results, case, exact, step_count, self._theory, film)
        write_page(page, self.arguments, results.seed, f"{results.heading}.")

    def _film(self, case: "Case", results: Results) -> "Film | str":
        from nextevent.animating import film_of

        if self._window is None:
            return ""
        where = f" of {case.scenario}" if len(results.scenarios) > 1 else ""
        film = film_of(self._models[case.scenario]._compiled, case, self._window, where)
        if self.arguments.animate and isinstance(film, str):
            print(f"warning: {film}", file=sys.stderr)
        return film

    def _case(
        self,
        name: str,
        profile_of: "Callable[[Compiled | None, Definition], Profile]",
        results: Results | None = None,
    ) -> "Case":
        from nextevent_analysis.pages.profile import Case

        model, job = self._models[name], self.study.jobs[name]
        profile = profile_of(model._compiled, model._definition)
        if results is None:
            return Case(
                profile, name, job.values, job.settings._replace(recording=False), job.first
            )
        return Case(
            profile,
            name,
            job.values,
            self._settings(results, name),
            job.first,
            results.scenario(name).replications,
            results.engine if has_native_engine() else "python",
        )

    def _settings(self, results: Results, name: str) -> Settings:
        """Those of a plain run that covers the same time as the study did."""
        job, state = self.study.jobs[name], results.scenario(name).steady_state
        settings = job.settings._replace(recording=False)
        if state and (state.method != "replications" or job.observer):
            return settings._replace(
                warmup=state.warmup,
                stop_at=state.length,
                ignore_stop_rule=not keeps_stop_rule(self._systems[name], job),
            )
        return settings._replace(warmup=None) if job.observer else settings

    def _against_theory(self, results: Results, names: Sequence[str]) -> "list[TheoryCheck]":
        from nextevent.theory import check_against_theory
        from nextevent_analysis.theory.agreement import judge
        from nextevent_analysis.theory.networks import MOST_STATES

        checks = [
            check_against_theory(
                self._models[name]._compiled,
                results.scenario(name),
                self.study.jobs[name].values,
                self._settings(results, name),
                MOST_STATES if self.arguments.theory else _PAGE_STATES,
            )
            for name in names
        ]
        judge(checks)
        return checks
