"""Warns of scenarios whose lines grow, since times count only those who got through."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import inf

from nextevent_analysis.estimation.cautions import counts_those_inside, listed
from nextevent_analysis.execution.jobs import Job
from nextevent_analysis.results.scenario import ScenarioResult
from nextevent_analysis.studies.facts import Census
from nextevent_analysis.studies.systems import System
from nextevent_runtime.errors import RunError
from nextevent_runtime.selection import Choice, open_engine

LARGE_SHARE, FEW_LEFT = 0.1, 5  # left out of a place's times
# A census is taken only if a run leaves this many inside for each of its events.
SUSPECT_PER_EVENT = 0.005
CENSUS_EVENTS, CENSUS_REPLICATIONS = 100_000, 10
_REMEDY = (
    "add capacity, lengthen a run that is merely short, or close the sources with `until` "
    "and let it empty"
)


def backlog_warnings(
    systems: Sequence[System],
    jobs: Mapping[str, Job],
    scenarios: Sequence[ScenarioResult],
    engine: str,
) -> Iterator[str]:
    """One warning for each place, however many scenarios it is true of."""
    loads: dict[str, dict[str, float]] = defaultdict(dict)
    shares: dict[str, dict[str, float]] = defaultdict(dict)
    crowded: dict[str, float] = {}
    results = {scenario.name: scenario for scenario in scenarios}
    for system in systems:
        name, facts = system.name, system.subject.facts
        overloads = facts.overloads(system.values) if facts.overloads else {}
        for place, load in overloads.items():
            loads[place][name] = load
        result = results[name]
        inside, events = _inside(result), result.events / result.replications
        if inside < max(FEW_LEFT, SUSPECT_PER_EVENT * events):
            continue
        if facts.census:
            for place, share in _shares(facts.census, jobs[name], result, engine):
                shares[place][name] = max(share, shares[place].get(name, 0.0))
        elif not system.subject.text and LARGE_SHARE * events <= inside < inf:
            # A module cannot be asked for more counts, but a customer takes an event or more.
            crowded[name] = inside

    def subject(found: Mapping[str, float]) -> str:
        return f"{listed(list(found))}: " if len(systems) > 1 else ""

    for place, found in loads.items():
        cause = f"is offered {_range(found, '.3g')} times the work that it can do"
        cause = "has no server" if min(found.values()) == inf else cause
        yield (
            f"{subject(found)}{place} {cause}, so its "
            "line grows for as long as a run lasts, and its figures depend on that length; add "
            "capacity, or limit the line with waiting_room or patience"
        )
    for place, found in shares.items():
        yield (
            f"{subject(found)}the waits and times of {place} leave out {_range(found, '.0%')} of "
            f"its customers, who are still inside when a run ends, so they are too low; {_REMEDY}"
        )
    if crowded:
        yield (
            f"{subject(crowded)}{_range(crowded, ',.0f')} customers are still inside when a run "
            f"ends, a large share of all, and waits and times leave them out; {_REMEDY}"
        )


def _range(found: Mapping[str, float], form: str) -> str:
    ends = format(min(found.values()), form), format(max(found.values()), form)
    return " to ".join(dict.fromkeys(ends))


def _inside(result: ScenarioResult) -> float:
    """At the end of a run; inf if the report does not say."""
    counts = (e.mean or 0.0 for n, e in result.measures.items() if counts_those_inside(n))
    return max(counts, default=inf)


def _shares(
    census: Census, job: Job, result: ScenarioResult, engine: str
) -> Iterator[tuple[str, float]]:
    """The large ones, from the first few replications run again."""
    affordable = CENSUS_EVENTS * result.replications // max(result.events, 1)
    count = max(1, min(affordable, CENSUS_REPLICATIONS, result.replications))
    settings = job.settings._replace(recording=False)
    if (state := result.steady_state) and state.method != "replications":
        settings = settings._replace(stop_at=state.length, ignore_stop_rule=True)
    engine, choice = "python" if engine == "python" else "auto", Choice()
    choice.expected = count
    try:
        arguments = census.model(), job.values, settings, job.scenario
        batch = open_engine(engine, *arguments, choice).replicate(job.first, count)
    except RunError:  # an error in these extra runs must not fail the study
        return
    means = batch.values.mean(axis=0).tolist()
    # The compiler may add a last measure, of those still inside the whole network.
    for place, left, counted in zip(census.places, means[::2], means[1::2], strict=False):
        if left >= FEW_LEFT and (share := left / (left + counted)) >= LARGE_SHARE:
            yield place, share
