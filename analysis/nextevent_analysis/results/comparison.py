"""The results of `compare`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from nextevent_analysis.estimation.cautions import listed, rare_event_clause
from nextevent_analysis.estimation.differences import Difference
from nextevent_analysis.results.details import SKEW_HEADER, claim, skew_cells
from nextevent_analysis.results.run import Provenance, Results, by_measure_tables
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.tables import Table, figure, percent, plus_minus
from nextevent_runtime.program.formatting import figures

SPELLED_OUT = 4  # differences in the conclusion; more are counted


class Effect(NamedTuple):
    """How a measure moves from a swept parameter's lowest value to its highest.

    It is averaged over the other swept parameters. The elasticity is the relative change of
    the measure over that of the parameter, both taken about their midpoints.
    """

    parameter: str
    measure: str
    low: float
    high: float
    mean: float
    half_width: float | None
    elasticity: float | None


def verdict(difference: Difference) -> str:
    if difference.identical:
        return "identical"
    if difference.unvaried and not difference.resolved:
        return "not varied yet"
    if difference.interval is None:
        return "no interval"
    if not difference.resolved:
        return "not resolved"
    return "higher" if (difference.mean or 0.0) > 0 else "lower"


class Comparison(Results):
    """The intervals of `differences` hold together. `sweep` gives each swept parameter's values."""

    def __init__(
        self,
        provenance: Provenance,
        scenarios: Sequence[ScenarioResult],
        differences: Sequence[Difference],
        warnings: Sequence[str] = (),
        sweep: Mapping[str, list[Any]] | None = None,
        sensitivity: Sequence[Effect] = (),
    ) -> None:
        super().__init__(provenance, scenarios, warnings)
        self.differences, self.sensitivity = list(differences), list(sensitivity)
        self.sweep = dict(sweep or {})
        self.method = "paired t" if any(d.pairs for d in differences) else "Welch"

    def _sentences(self) -> Iterator[str]:
        yield from self._unsettled_sentences()
        if infinite := self._infinite_measures():
            yield f"Where {listed(infinite)} has infinite values, no means can be compared."
        yield from self._difference_sentences()
        if unvaried := [d for d in self.differences if d.unvaried]:
            names = listed(list(dict.fromkeys(d.measure for d in unvaried)))
            count = min(min(d.observations_a, d.observations_b) for d in unvaried)
            block = max(scenario.block for scenario in self.scenarios)
            yield (
                f"Where a difference in {names} never varied, "
                f"{rare_event_clause(max(1, count // block), self.confidence)}."
            )
        else:
            yield from self._unvaried_sentences()

    def _difference_sentences(self) -> Iterator[str]:
        found = [d for d in self.differences if d.interval is not None]
        resolved = [d for d in found if d.resolved]
        changed = [d for d in found if d.resolved or not (d.identical or d.unvaried)]
        unresolved = [d for d in changed if not d.resolved]
        if not changed:
            are_equal = all(d.identical or d.mean == 0 for d in self.differences)
            if are_equal and any(d.identical for d in found):
                yield "The results are identical."
            else:
                yield ("No difference is resolved." if found else "No difference has an interval.")
            return
        sure = f"With {percent(self.confidence)} confidence"
        sure += " in all the differences together" if len(self.differences) > 1 else ""
        if len({(d.a, d.b) for d in resolved}) == 1:
            claims = listed([_claim(d) for d in resolved], SPELLED_OUT)
            yield f"{sure}, {resolved[0].a} differs from {resolved[0].b}: {claims}."
        elif resolved:
            yield f"{sure}, {len(resolved)} of the {len(self.differences)} are real."
        if len(self.scenarios) > 2 and len({(d.a, d.b) for d in changed}) > 1:
            yield self._range_sentence(changed[0].measure)
        if unresolved:
            yield _unresolved_sentence(unresolved)
        if len(self.sweep) > 1 and self.sensitivity:
            measure = self.sensitivity[0].measure
            effects = [effect for effect in self.sensitivity if effect.measure == measure]
            most = max(effects, key=lambda effect: abs(effect.mean))
            yield f"Over its range, {most.parameter} moves {measure} the most."

    def _range_sentence(self, measure: str) -> str:
        means = {
            s.name: mean
            for s in self.scenarios
            if s.settled
            and measure in s.measures
            and (mean := s[measure].extended_mean) is not None
        }
        low, high = (pick(means, key=means.__getitem__) for pick in (min, max))
        return (
            f"The estimate of {measure} is lowest for {low} ({figure(means[low])}) and highest "
            f"for {high} ({figure(means[high])})."
        )

    def _estimate_tables(self) -> Iterator[Table]:
        if len(self.scenarios) == 2:
            yield self._side_by_side()
        else:
            yield from by_measure_tables(self)
            yield self._differences_table()
        skewed = [
            [f"{d.a} - {d.b}", d.measure, *skew_cells(d.skew)] for d in self.differences if d.skew
        ]
        if skewed:
            header = ["scenarios", "measure", *SKEW_HEADER]
            yield Table("differences, adjusted for skew", header, skewed, numeric=())
        rows = [
            [
                f"{e.parameter} from {e.low:g} to {e.high:g}",
                e.measure,
                plus_minus(e.mean, e.half_width),
                "-" if e.elasticity is None else f"{e.elasticity:.2f}",
            ]
            for e in self.sensitivity
        ]
        if rows:
            yield Table("sensitivity", ["parameter", "measure", "change", "elasticity"], rows, (3,))

    def _differences_table(self) -> Table:
        has_baseline = len({d.b for d in self.differences}) == 1
        rows = [
            [d.a if has_baseline else f"{d.a} - {d.b}", d.measure, *_cells(d), verdict(d)]
            for d in sorted(self.differences, key=lambda d: self.measures.index(d.measure))
        ]
        title = f"differences from {self.differences[0].b}" if has_baseline else "differences"
        header = ["scenario", *self._interval_header("measure", joint=True), ""]
        return Table(f"{title}, by {self.method}", header, rows, numeric=(2,))

    def _side_by_side(self) -> Table:
        a, b = self.scenario(self.differences[0].a), self.scenario(self.differences[0].b)
        header = ["measure", b.name, a.name, "difference", ""]
        header += [self._interval_header("", joint=len(self.differences) > 1)[-1], ""]
        rows = []
        for d in self.differences:
            sides = b[d.measure], a[d.measure]
            means = map(claim, sides)
            rows.append([d.measure, *means, *_cells(d), verdict(d)])
        title = f"{a.name} - {b.name}, by {self.method}"
        sizes = list(map(_sizes, self.differences))
        if len(set(sizes)) == 1:
            return Table(f"{title} on {sizes[0]} observations", header, rows, (3,))
        rows = [[*row, size] for row, size in zip(rows, sizes, strict=True)]
        return Table(title, [*header, "observations"], rows, (3,))

    def to_dict(self) -> dict[str, Any]:
        document = super().to_dict() | {
            "method": self.method,
            "differences": [
                d.to_dict() | ({"skew": d.skew._asdict()} if d.skew else {})
                for d in self.differences
            ],
        }
        if self.sweep:
            document["sweep"] = sweep_as_json(self.sweep)
            document["sensitivity"] = [effect._asdict() for effect in self.sensitivity]
        return document


def sweep_as_json(sweep: Mapping[str, list[Any]]) -> dict[str, Any]:
    from nextevent_runtime.program.results import finite_json

    return {name: finite_json(values) for name, values in sweep.items()}


def _sizes(difference: Difference) -> str:
    counts = dict.fromkeys([difference.observations_b, difference.observations_a])
    return " and ".join(f"{count:,}" for count in counts)


def _cells(difference: Difference) -> list[str]:
    if difference.identical:
        return ["0", "", ""]
    return [*figures(difference.mean, difference.half_width), "", ""][:3]


def _claim(d: Difference) -> str:
    size = plus_minus(abs(d.mean or 0.0), d.half_width)
    return f"{d.measure} is {size} {verdict(d)}"


def _unresolved_sentence(unresolved: Sequence[Difference]) -> str:
    d = unresolved[0]
    pairs = list(dict.fromkeys(f"{one.a} and {one.b}" for one in unresolved))
    measures = listed(list(dict.fromkeys(one.measure for one in unresolved)))
    between = pairs[0] if len(pairs) == 1 else f"{len(pairs)} pairs of scenarios"
    size = "it could go either way"
    if len(unresolved) == 1 and d.interval:
        size = f"it may be anything from {figure(d.interval[0])} to {figure(d.interval[1])}"
    return (
        f"The difference in {measures} between {between} is not resolved: {size}, and more "
        "observations would narrow it."
    )
