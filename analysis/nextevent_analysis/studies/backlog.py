"""Warns of scenarios whose lines grow, since times count only those who got through."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from math import inf

from nextevent_analysis.estimation.cautions import (
    FEW_LEFT,
    LARGE_SHARE,
    counts_those_inside,
    large_share_left,
    listed,
)
from nextevent_analysis.execution.jobs import Job
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.studies.facts import Census, Place
from nextevent_analysis.studies.systems import System
from nextevent_runtime.errors import RunError
from nextevent_runtime.kernel.queues import Queues
from nextevent_runtime.program.engine import Engine
from nextevent_runtime.program.engine_choice import Choice, open_engine
from nextevent_runtime.program.settings import Settings

# A census is taken only if a run leaves this many inside for each of its events.
SUSPECT_PER_EVENT = 0.005
CENSUS_EVENTS, CENSUS_REPLICATIONS = 100_000, 10
GLANCE_EVENTS = 10_000  # of a run whose report does not tell how long its queues get
_MOST_NAMED = 8  # places in one warning
# How a network's module names its tallies of waits and times.
_NETWORK_TIMES = ("_wait", "_sojourn", "_time_in_system", "_time")
_NETWORK_REMEDY = (
    "add capacity, lengthen a run that is merely short, or close the sources with `until` "
    "and let it empty"
)
_QUEUE_REMEDY = (
    "add capacity, lengthen a run that is merely short, or end the arrivals and let it empty"
)


class Backlog:
    def __init__(self, systems: Sequence[System], jobs: Mapping[str, Job], engine: str) -> None:
        self._systems, self._jobs = {system.name: system for system in systems}, jobs
        self._engine = "python" if engine == "python" else "auto"
        self._counted: dict[str, list[tuple[Place, float]]] = {}

    def left_out(self, result: ScenarioResult, measures: Sequence[str]) -> dict[str, str]:
        """For each measure that leaves out a large share of customers, that share in words."""
        facts = self._systems[result.name].subject.facts
        if self._is_crowded_module(result):
            return {
                measure: "many"
                for measure in measures
                if any(name.endswith(_NETWORK_TIMES) for name in facts.of(measure).cleared)
            }
        places = facts.census.places if facts.census else ()
        names = {facts.declared_name(measure): measure for measure in measures}
        if not any(names.keys() & place.measures for place in places):
            return {}
        return {
            names[name]: f"{share:.0%}"
            for place, share in sorted(self._shares(result), key=lambda pair: pair[1])
            for name in place.measures
            if name in names
        }

    def warnings(self, scenarios: Sequence[ScenarioResult]) -> Iterator[str]:
        """Each names all the scenarios that it is true of."""
        loads: dict[str, dict[str, float]] = defaultdict(dict)
        shares: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
        crowded: dict[str, float] = {}
        for result in scenarios:
            name, system = result.name, self._systems[result.name]
            facts = system.subject.facts
            overloads = facts.overloads(system.values) if facts.overloads else {}
            for overloaded, load in overloads.items():
                loads[overloaded][name] = load
            if facts.census and self._is_suspect(facts.census, result):
                for place, share in self._shares(result):
                    found = shares[place.name, _QUEUE_REMEDY if place.queue else _NETWORK_REMEDY]
                    found[name] = max(share, found.get(name, 0.0))
            elif self._is_crowded_module(result):
                crowded[name] = _inside(result)

        def subject(found: Mapping[str, float]) -> str:
            return f"{listed(list(found))}: " if len(self._systems) > 1 else ""

        for where, found in loads.items():
            cause = f"is offered {_range(found.values(), '.3g')} times the work that it can do"
            cause = "has no server" if min(found.values()) == inf else cause
            yield (
                f"{subject(found)}{where} {cause}, so its line grows for as long as a run lasts, "
                "and its figures depend on that length; add capacity, or limit the line with "
                "waiting_room or patience"
            )
        alike: dict[tuple[str, str], dict[str, dict[str, float]]] = defaultdict(dict)
        for (where, remedy), found in shares.items():
            alike[subject(found), remedy][where] = found
        for (opening, remedy), places in alike.items():
            left = _range([share for found in places.values() for share in found.values()], ".0%")
            yield (
                f"{opening}the waits and times of {listed(list(places), _MOST_NAMED)} leave out "
                f"{left} of {'their' if len(places) > 1 else 'its'} customers, who are still "
                f"inside when a run ends, so they are too low; {remedy}"
            )
        if crowded:
            yield (
                f"{subject(crowded)}{_range(crowded.values(), ',.0f')} customers are still "
                "inside when a run ends, a large share of all, and waits and times leave them "
                f"out; {_NETWORK_REMEDY}"
            )

    def _is_crowded_module(self, result: ScenarioResult) -> bool:
        """A module cannot be asked for more counts, but a customer takes an event or more."""
        many = max(FEW_LEFT, LARGE_SHARE * result.events / result.replications)
        return not self._systems[result.name].subject.text and many <= _inside(result) < inf

    def _is_suspect(self, census: Census, result: ScenarioResult) -> bool:
        if result.name in self._counted:
            return True
        queues = [place.queue for place in census.places if place.queue]
        events = result.events / result.replications
        if len(queues) < len(census.places) and _are_many(_inside(result), events):
            return True
        return bool(queues) and _fills_up(self._jobs[result.name], result, queues)

    def _shares(self, result: ScenarioResult) -> list[tuple[Place, float]]:
        census = self._systems[result.name].subject.facts.census
        if census and result.name not in self._counted:
            job = self._jobs[result.name]
            self._counted[result.name] = list(_take_census(census, job, result, self._engine))
        return self._counted[result.name]


def _range(values: Collection[float], form: str) -> str:
    ends = format(min(values), form), format(max(values), form)
    return " to ".join(dict.fromkeys(ends))


def _inside(result: ScenarioResult) -> float:
    """At the end of a run; inf if the report does not say."""
    counts = (e.mean or 0.0 for n, e in result.measures.items() if counts_those_inside(n))
    return max(counts, default=inf)


def _are_many(left: float, events: float) -> bool:
    return left >= max(FEW_LEFT, SUSPECT_PER_EVENT * events)


def _settings(job: Job, result: ScenarioResult) -> Settings:
    settings = job.settings._replace(recording=False)
    if (state := result.steady_state) and state.method != "replications":
        return settings._replace(stop_at=state.length, ignore_stop_rule=True)
    return settings


def _fills_up(job: Job, result: ScenarioResult, queues: Sequence[str]) -> bool:
    """From the start of one replication, which needs no second model and no machine code."""
    engine = Engine(job.definition, job.values, _settings(job, result))
    try:
        engine.start(job.first)
        engine.run(events=GLANCE_EVENTS)
    except RunError:
        return False
    lines = [getattr(engine.sim, job.definition.traced[name]) for name in queues]
    left = sum(line.whole_sum() if isinstance(line, Queues) else len(line) for line in lines)
    return _are_many(left, engine.sim.events)


def _take_census(
    census: Census, job: Job, result: ScenarioResult, engine: str
) -> Iterator[tuple[Place, float]]:
    """The large shares, from the first few replications run again."""
    affordable = CENSUS_EVENTS * result.replications // max(result.events, 1)
    count = max(1, min(affordable, CENSUS_REPLICATIONS, result.replications))
    # No build repays itself on so few events, unless one replication alone has more.
    engine, choice = "python" if affordable else engine, Choice()
    choice.expected = count
    try:
        arguments = census.model(), job.values, _settings(job, result), job.scenario
        batch = open_engine(engine, *arguments, choice).replicate(job.first, count)
    except RunError:  # a fault in these runs is none of the study's
        return
    means = batch.values.mean(axis=0).tolist()
    for place, left, counted in zip(census.places, means[::2], means[1::2], strict=True):
        if share := large_share_left(left, counted):
            yield place, share
