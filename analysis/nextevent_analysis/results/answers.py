"""What a manager would ask of a network: how long, how many lost, what is busiest, who waits."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from nextevent_analysis.estimation.cautions import large_share_left, listed
from nextevent_analysis.estimation.means import Estimate
from nextevent_analysis.results.details import among
from nextevent_analysis.results.overview import brief, limits_of
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.results.tables import figure
from nextevent_runtime.program.places import Row, place_rows

_MOST_NAMED = 3
# For each member that is the length of a line: the wait in that line, and how to say who is in it.
_LINES = {
    "Lq": ("Wq", "in line"),
    "put_queue_length.mean": ("put_wait.mean", "waiting to put"),
    "records.mean": ("", "records in its queue"),
}


class Figure(NamedTuple):
    row: Row
    member: str
    estimate: Estimate

    @property
    def measure(self) -> str:
        return self.row.measure(self.member)

    @property
    def mean(self) -> float:
        return self.estimate.mean or 0.0

    @property
    def place(self) -> str:
        return self.row.place + self.row.part


class _Network:
    def __init__(self, scenario: ScenarioResult) -> None:
        self._scenario, self.rows = scenario, place_rows(scenario.measures)

    def of(self, row: Row, member: str) -> Figure | None:
        found = self._scenario[row.measure(member)] if member in row.members else None
        return Figure(row, member, found) if found and found.mean is not None else None

    def having(self, member: str, *kinds: str) -> list[Figure]:
        """Of each place; or of each pool of an array, whose mean would hide a bottleneck."""
        rows = [row for row in self.rows if row.kind in kinds and member in row.members]
        parts = [row for row in rows if row.part and "utilization" in row.members]
        arrays = {row.place for row in parts}
        wholes = [row for row in rows if not row.part and row.place not in arrays]
        return [found for row in (*wholes, *parts) if (found := self.of(row, member))]

    def times(self) -> list[Figure]:
        return self.having("time_in_system.mean", "source") or self.having("time.mean", "process")

    def losses(self) -> list[Figure]:
        return _ranked(self.having("lost", "source"))

    def loads(self) -> list[Figure]:
        return self.having("utilization", "station", "pool")

    def _is_idle(self, line: Figure) -> bool:
        """One who needs a pool and something else is in both lines, even while units stand idle."""
        load, delayed = self.of(line.row, "utilization"), self.of(line.row, "p_wait")
        return bool(line.row.kind == "pool" and load and delayed and 2 * load.mean < delayed.mean)

    def lines(self) -> list[Figure]:
        lines = self.having("Lq", "station", "pool", "stock")
        lines += self.having("put_queue_length.mean", "stock") + self.having("records.mean", "step")
        elsewhere = sum(line.mean for line in lines if not self._is_idle(line))
        lines = [line for line in lines if not self._is_idle(line) or line.mean > 2 * elsewhere]
        # A named step mostly waits for one of those, and counts only if it is longer than any.
        longest = max((line.mean for line in lines), default=0.0)
        return lines + [
            step for step in self.having("Lq", "step") if step.mean > longest * 1.000001
        ]

    def wait_in(self, line: Figure) -> Figure | None:
        return self.of(line.row, _LINES[line.member][0])


def telling_measures(scenario: ScenarioResult) -> list[str]:
    """Those that `answers` quotes first. Empty if the spec has a report of its own."""
    network = _Network(scenario)
    waits = [network.wait_in(line) or line for line in _ranked(network.lines())]
    firsts = network.times(), network.losses(), _ranked(network.loads()), waits
    return [figures[0].measure for figures in firsts if figures]


def answers(scenario: ScenarioResult, time_unit: str) -> Iterator[str]:
    network, unit = _Network(scenario), f" {time_unit}" if time_unit else ""

    def said(found: Figure, unit: str = "") -> str:
        return brief(found.estimate) + unit + among(found.estimate.defined, scenario)

    def of_all(found: Figure) -> str:
        created = scenario[found.row.measure("created")]
        rough = f"{'about ' if created.varies else ''}{figure(created.mean, 3)}"
        return f"{said(found)} of {rough} {found.place}"

    if times := network.times():
        subject = "The mean time in the system is" if times[0].row.kind == "source" else ""
        named = _some([f"{said(time, unit)} for {time.place}" for time in times])
        yield f"{subject or 'One pass takes'} {named}."
    if losses := network.losses():
        span = "a cycle" if scenario.cycles else "a run"
        yield f"In {span}, {_some([f'{of_all(lost)} are lost' for lost in losses])}."
    elif any(row.kind == "source" for row in network.rows):
        yield "None were lost."
    if stuck := [
        left
        for left in _ranked(network.having("inside", "source"))
        if (done := network.of(left.row, "completed"))
        and large_share_left(left.mean, done.mean)
        and "time_in_system.mean" in left.row.members
    ]:
        counts = _some([f"{said(left)} {left.place} are still inside" for left in stuck])
        yield f"At the end, {counts}, and the times leave them out."
    if leaders := _leaders(network.loads()):
        share = brief(leaders[0].estimate, 100, "%")
        yield f"The busiest is {_title(leaders[0])}, busy {share} of the time{_doubt(leaders)}."
    if leaders := _leaders(lines := network.lines()):
        first, wait = leaders[0], network.wait_in(leaders[0])
        size = f"{said(first)} {_LINES[first.member][1]}"
        size += f" and a mean wait of {said(wait, unit)}" if wait else ""
        yield f"The most waiting is at {_title(first)}, with {size}{_doubt(leaders)}."
    elif lines:
        yield "Nobody waited."


def _some(clauses: Sequence[str]) -> str:
    rest = " (the table has the others)" if len(clauses) > _MOST_NAMED else ""
    return listed(clauses[:_MOST_NAMED]) + rest


def _ranked(figures: Sequence[Figure]) -> list[Figure]:
    return sorted((one for one in figures if one.mean), key=lambda one: -one.mean)


def _leaders(figures: Sequence[Figure]) -> list[Figure]:
    """The highest, and then those whose intervals overlap its own."""
    ranked = _ranked(figures)
    spans = [limits_of(one.estimate) or (one.mean, one.mean) for one in ranked]
    return [one for one, span in zip(ranked, spans, strict=True) if span[1] >= spans[0][0]]


def _title(found: Figure) -> str:
    return f"{found.row.kind} {found.place}"


def _doubt(leaders: Sequence[Figure]) -> str:
    others = [one.place for one in leaders if one.place != leaders[0].place]
    return f"; it is not clearly ahead of {listed(others, _MOST_NAMED)}" if others else ""
