"""The results of `run`, which those of the other studies extend."""

from collections.abc import Iterator, Sequence
from html import escape
from typing import Any, NamedTuple

from nextevent_analysis.estimation.cautions import listed, rare_event_clause
from nextevent_analysis.estimation.means import Estimate, Floats
from nextevent_analysis.estimation.rarity import Randomness
from nextevent_analysis.results.answers import answers, telling_measures
from nextevent_analysis.results.details import among, claim, detail_sentences, detail_tables
from nextevent_analysis.results.overview import legend, overview_tables
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.tables import Table, figure, percent
from nextevent_runtime.errors import NexteventError, printable
from nextevent_runtime.program import report, results
from nextevent_runtime.program.formatting import counted
from nextevent_runtime.program.places import WIDTH, place_rows
from nextevent_runtime.program.report import estimate_cells

NAMED_MEASURES = 3  # in a sentence


class Provenance(NamedTuple):
    """Where results came from. Observed data have no seed, generator or engine."""

    model: str
    confidence: float
    measures: list[str]  # those that the study is about
    seed: int = 0
    generator: str = ""
    engine: str = ""
    time_unit: str = ""
    command: str = ""
    joint: bool = False
    independent: bool = False  # each scenario drew its own random numbers


class Results(results.Results):
    """`results[measure]` serves when there is a single scenario.

    `conclusion` says what they mean, and `command` reproduces them.
    """

    scenarios: list[ScenarioResult]  # type: ignore[assignment]

    def __init__(
        self,
        provenance: Provenance,
        scenarios: Sequence[ScenarioResult],
        warnings: Sequence[str] = (),
    ) -> None:
        super().__init__(
            provenance.model,
            scenarios,
            seed=provenance.seed,
            generator=provenance.generator,
            engine=provenance.engine,
            confidence=provenance.confidence,
            time_unit=provenance.time_unit,
        )
        self.measures, self.command, self.joint = (
            provenance.measures,
            provenance.command,
            provenance.joint,
        )
        self.independent = provenance.independent
        self.warnings = [*_merged_warnings(scenarios), *warnings]

    def scenario(self, name: str) -> ScenarioResult:
        found = super().scenario(name)
        assert isinstance(found, ScenarioResult)
        return found

    def __getitem__(self, measure: str) -> Estimate:
        super().__getitem__(measure)
        return self.scenarios[0][measure]

    @property
    def conclusion(self) -> str:
        return " ".join(self._sentences())

    @property
    def paragraphs(self) -> list[str]:
        """The conclusion, broken where it turns to another scenario."""
        found: list[list[str]] = [[]]
        openings = {_opening(s) for s in self.scenarios}
        for sentence in self._sentences():
            found += [[]] if sentence in openings else []
            found[-1].append(sentence)
        return [" ".join(sentences) for sentences in found if sentences]

    def _sentences(self) -> Iterator[str]:
        yield from self._unsettled_sentences()
        estimates = [s[name] for s in self.scenarios if s.settled for name in self._measures_of(s)]
        if not estimates:
            return
        if infinite := self._infinite_measures():
            yield f"Some values of {listed(infinite)} are infinite, which leaves no finite mean."
        if self._asks_of_places() and len(self.scenarios) <= NAMED_MEASURES:
            for s in (s for s in self.scenarios if s.settled):
                yield from [_opening(s)] if len(self.scenarios) > 1 else []
                yield from answers(s, self.time_unit)
        if finite := [estimate for estimate in estimates if not estimate.infinite]:
            yield self._intervals_sentence(finite)
        if len(self.scenarios) > 1 and self.engine:
            yield "To tell whether scenarios differ, use compare."
        elif len(self.scenarios) == 1:
            yield from detail_sentences(
                self.scenarios[0], self._headline_measures(self.scenarios[0])
            )

    @property
    def is_by_place(self) -> bool:
        """Whether these are the estimates of a network that has no report of its own."""
        return type(self) is Results and all(place_rows(s.measures) for s in self.scenarios)

    def _asks_of_places(self) -> bool:
        """A study that names its measures ends with those."""
        return self.is_by_place and {*self.scenarios[0].measures} <= {*self.measures}

    def _infinite_measures(self) -> list[str]:
        return [
            name
            for name in self.measures
            if any(name in s.measures and s[name].infinite for s in self.scenarios)
        ]

    def _intervals_sentence(self, estimates: Sequence[Estimate]) -> str:
        if all(estimate.half_width is None for estimate in estimates):
            return "These values have no interval, so their error is unknown."
        if len(self.scenarios) == 1 and not self._asks_of_places():
            return self._means_sentence(self.scenarios[0])
        holds = "All the intervals together hold" if self.joint else "Each interval holds"
        is_steady = len(self.scenarios) == 1 and self.scenarios[0].steady_state
        mean = "steady-state mean" if is_steady else "mean"
        mean += " for a cycle" if len(self.scenarios) == 1 and self.scenarios[0].cycles else ""
        return f"{holds} the true {mean} with {percent(self.confidence)} confidence."

    def _unsettled_sentences(self) -> Iterator[str]:
        if names := [s.name for s in self.scenarios if not s.settled]:
            subject = "The model" if len(self.scenarios) == 1 else listed(names)
            yield (
                f"{subject} did not settle, so there is no steady-state answer: the figures "
                "describe only a run of this length, and have no interval."
            )

    def _unvaried_sentences(self) -> Iterator[str]:
        """For a study that allows for a condition's hidden events, and so gives no warning."""
        for name in self.measures:
            found = {s.name: s[name] for s in self.scenarios if name in s.measures}
            found = {
                scenario: one
                for scenario, one in found.items()
                if one.randomness is Randomness.INDICATOR and one.is_unvaried
            }
            if found:
                count = min(len(one.units) for one in found.values())
                clause = rare_event_clause(count, self.confidence)
                yield f"In {listed(list(found))}, {name} never varied: {clause}."
                return

    def _measures_of(self, scenario: ScenarioResult) -> list[str]:
        return [name for name in self.measures if name in scenario.measures]

    def _headline_measures(self, scenario: ScenarioResult) -> list[str]:
        """The measures that a sentence should be about."""
        names = self._measures_of(scenario)
        uncleared = scenario.steady_state.uncleared if scenario.steady_state else ()
        names = [name for name in names if name not in uncleared] or names
        names = [name for name in names if scenario[name].interval] or names
        return [name for name in names if scenario[name].varies] or names

    def _means_sentence(self, scenario: ScenarioResult) -> str:
        if not scenario[(names := self._headline_measures(scenario))[0]].varies:
            after = ", after variance reduction" if scenario[names[0]].own_step.size else ""
            return f"Every observation gave the same value of {listed(names)}{after}."
        claims = [
            f"{name} is {claim(scenario[name])}" + among(scenario[name].defined, scenario)
            for name in names[:NAMED_MEASURES]
        ]
        sure = f"With {percent(self.confidence)} confidence"
        if self.joint:
            sure += f" in all {len(self._measures_of(scenario))} intervals together"
        elif len(claims) > 1:
            sure += " in each"
        state = scenario.steady_state
        kind = "value" if scenario[names[0]].of_means else "mean"
        if state and names[0] not in state.uncleared:
            kind = f"steady-state {kind}"
        return f"{sure}, the {kind}{' for a cycle' if scenario.cycles else ''} of {listed(claims)}."

    @property
    def heading(self) -> str:
        facts = [f"seed {self.seed}", f"{self.engine} engine"] if self.engine else []
        facts += [f"{self.generator} generator"] if self.generator == "pmmlcg" else []
        facts += [f"times in {self.time_unit}"] if self.time_unit else []
        return f"{self.model}: {', '.join(facts)}" if facts else self.model

    def tables(self) -> list[Table]:
        """Every figure as text, rounded to its precision."""
        return [*self._estimate_tables(), *self._detail_tables()]

    def _interval_header(self, first: str, joint: bool = False) -> list[str]:
        return [
            first,
            "mean",
            "",
            f"{percent(self.confidence)}{' joint' if joint else ''} interval",
        ]

    def _estimate_tables(self) -> Iterator[Table]:
        for s in self.scenarios:
            size = counted(s.replications, "replication" if self.engine else "observation")
            size += f", {counted(s.events, 'event')}" if self.engine else ""
            if self.is_by_place:
                first, *others = overview_tables(s)
                title = "; ".join(filter(None, [f"{s.name}: {size}", legend(s, self.confidence)]))
                yield from [first._replace(title=title), *others]
                continue
            rows = [[name, *estimate_cells(e, s.size)] for name, e in s.measures.items()]
            header = self._interval_header("measure")
            header += [""] if any(len(row) > len(header) for row in rows) else []
            yield Table(f"{s.name}: {size}", header, rows)

    def _detail_tables(self) -> Iterator[Table]:
        few = telling_measures(self.scenarios[0]) if self._asks_of_places() else []
        return detail_tables(self.scenarios, self.measures, self.confidence, self.is_by_place, few)

    def _is_replicated(self) -> bool:
        """Whether the runtime's own report describes these results."""
        states = [s.steady_state for s in self.scenarios]
        return bool(self.engine) and all(not s or s.method == "replications" for s in states)

    def __str__(self) -> str:
        if type(self) is Results and self._is_replicated():
            is_by_place, tables = self.is_by_place, list(self._detail_tables())
            parts = [report.as_text(self, _overview_lines) if is_by_place else report.as_text(self)]
            is_single = all(s.replications == 1 and s.settled for s in self.scenarios)
            if is_single and not (tables or self._asks_of_places()):
                return parts[0]  # it ends with a sentence of its own
        else:
            parts, tables = [printable(self.heading)], self.tables()
        paragraphs = self._sentences() if self._asks_of_places() else [self.conclusion]
        closing = "\n".join(map(_wrapped, paragraphs))
        return "\n\n".join([*parts, *map(Table.as_text, tables), closing])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return "\n".join(
            [
                *(f"<p><strong>{escape(text)}</strong></p>" for text in self.paragraphs),
                *map(Table.as_html, self.tables()),
                *(f"<p>Warning: {escape(warning)}</p>" for warning in self.warnings),
                f"<p><small>{escape(self.heading)}</small></p>",
            ]
        )

    def to_dict(self) -> dict[str, Any]:
        document = super().to_dict() | {"conclusion": self.conclusion}
        if not self.engine:
            document |= dict.fromkeys(["seed", "generator", "engine"])
        document |= {"independent": True} if self.independent else {}
        return document | ({"joint": self.measures} if self.joint else {})

    def to_numpy(self) -> Floats:
        """The means: a row for each scenario, and a column for each of `measures`."""
        import numpy as np

        rows = [[s.measures.get(name) for name in self.measures] for s in self.scenarios]
        return np.array([[one and one.extended_mean for one in row] for row in rows], dtype=float)

    def to_pandas(self, table: str = "estimates") -> Any:
        """A data frame of the `estimates`, the `replications`, or a comparison's `differences`."""
        from nextevent_analysis.results.records import records

        try:
            import pandas
        except ImportError:
            raise NexteventError("to_pandas() needs pandas: pip install pandas") from None
        rows = records(table, self.scenarios, getattr(self, "differences", None))
        return pandas.DataFrame(rows).fillna(float("nan")).infer_objects()


def _opening(scenario: ScenarioResult) -> str:
    return f"Scenario {scenario.name}:"


def _wrapped(text: str) -> str:
    from textwrap import fill

    # A no-break space keeps a figure on one line with its error.
    joined = printable(text).replace(" ± ", "\xa0±\xa0")
    return fill(joined, WIDTH, break_long_words=False, break_on_hyphens=False).replace("\xa0", " ")


def _overview_lines(scenario: ScenarioResult, confidence: float) -> list[str]:
    lines = [f"  {text}" for text in [legend(scenario, confidence)] if text]
    return lines + [line for table in overview_tables(scenario) for line in ("", table.as_text())]


def _merged_warnings(scenarios: Sequence[ScenarioResult]) -> list[str]:
    """A warning that several scenarios share is given once."""
    holders: dict[str, list[str]] = {}
    for scenario in scenarios:
        for warning in scenario.warnings:
            holders.setdefault(warning, []).append(scenario.name)
    return [
        f"{listed(names)}: {warning}" if len(scenarios) > 1 else warning
        for warning, names in holders.items()
    ]


def by_measure_tables(found: Results, notes: dict[str, str] | None = None) -> Iterator[Table]:
    """Scenarios side by side, with a table for each measure. `notes` go in the first."""
    noun = "replications" if found._is_replicated() else "observations"
    for index, name in enumerate(found.measures):
        rows = []
        for s in found.scenarios:
            if name in s.measures:
                cells = [
                    s.name,
                    *[*estimate_cells(s[name], s[name].defined), "", ""][:3],
                    figure(s[name].defined),
                ]
                rows.append(cells + ([notes[s.name]] if notes and not index else []))
        header = [*found._interval_header("scenario"), noun, *([""] if notes and not index else [])]
        yield Table(name, header, rows, numeric=(1, 4))
