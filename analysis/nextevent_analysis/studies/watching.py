"""Jobs that measure parts of a run, and the models that cannot be watched in that way."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from nextevent_analysis.execution.jobs import Job
from nextevent_analysis.studies.facts import STATED_FOR, Scaling
from nextevent_analysis.studies.systems import System
from nextevent_runtime.errors import NexteventError, RunError
from nextevent_runtime.program.engine import Batch, Observer

_KEEP_IN_STATE = "keep that figure in `state`"


def stepped(system: System, job: Job, observer: Observer, end: float) -> Job:
    """The observer takes over the warm-up, and the end unless an outcome decides that."""
    keeps_rule = keeps_stop_rule(system, job)
    settings = job.settings._replace(warmup=0.0, stop_at=end, ignore_stop_rule=not keeps_rule)
    return replace(job, settings=settings, observer=observer)


def keeps_stop_rule(system: System, job: Job) -> bool:
    return system.subject.facts.stops_on_outcome and not job.settings.ignore_stop_rule


def disturbance(system: System, job: Job) -> tuple[str, str] | None:
    """Why measuring and clearing in the middle of a run would change it, and what to write."""
    feedback = system.subject.facts.feedback
    if place := feedback.events:
        cause = f"the model's events read its statistics or `elapsed`, at {place}"
        return cause, _KEEP_IN_STATE
    if (place := feedback.stop_rule) and keeps_stop_rule(system, job):
        cause = f"stop.when reads the statistics or `elapsed`, at {place}"
        return cause, "give --length in its place"
    if place := feedback.report_peek:
        cause = f"the report looks into a random queue, which reorders it, at {place}"
        return cause, _KEEP_IN_STATE
    # The textbook's generator is one stream for all distributions.
    if place := feedback.report_draw if job.is_sequential else feedback.shared_draw:
        cause = f"the report draws from a stream that the events use, at {place}"
        return cause, "draw that value in `initialize`"
    return None


def require_undisturbed(option: str, system: System, job: Job) -> None:
    found = disturbance(system, job)
    place = system.subject.facts.feedback.regeneration
    if place and option == "--regenerative":
        cause = f"`regeneration` reads the statistics or `elapsed`, at {place}"
        found = cause, _KEEP_IN_STATE
    if found:
        raise NexteventError(
            f"{option} would change this model: it reports and clears the statistics during a "
            f"run, and {found[0]}; {found[1]}, or use plain replications"
        )


def require_harmless_records(system: System) -> None:
    if place := system.subject.facts.feedback.records:
        raise NexteventError(
            f"--records would change this model: the record at {place} looks into a random "
            "queue, or reads a time average that events read too; work that value out with "
            "`let`, and record the name"
        )


@contextmanager
def excusing_checks(option: str, systems: Sequence[System]) -> Iterator[None]:
    """An invariant changes no event, but it may fail once the statistics are cleared."""
    try:
        yield
    except RunError as error:
        places = [system.subject.facts.feedback.checks for system in systems]
        if not any(places):
            raise
        raise ClearedCheckError(
            f"{option} clears the statistics during a run, and the check at "
            f"{next(filter(None, places))} reads them; {_KEEP_IN_STATE}, or use plain "
            f"replications. The run failed with:\n{error}"
        ) from None


class ClearedCheckError(NexteventError):
    """A run failed in which an invariant or an assertion read cleared statistics."""


def needs_restating(system: System, name: str) -> bool:
    """Whether a part of a run can stand for the whole only in the restated model."""
    facts = system.subject.facts.of(name)
    if facts.scaling in (Scaling.READING, Scaling.OTHER):
        return False
    return facts.scaling is Scaling.MIXED or bool(facts.cumulative)


def restated(system: System, job: Job, length: float) -> Job:
    """The same events, with every total stated for that length of time."""
    assert system.subject.facts.restated
    values = job.values | {STATED_FOR: float(length)}
    return replace(job, definition=system.subject.facts.restated(), values=values)


def merged(plain: Batch, other: Batch, names: Sequence[str]) -> Batch:
    """The named measures from the other rows. A row may hold the report several times over."""
    chosen = np.resize(np.isin(plain.names, names), plain.values.shape[1])
    return plain._replace(values=np.where(chosen, other.values, plain.values))


def what_to_do(system: System, otherwise: str) -> str:
    if system.subject.facts.restated is None:
        return f"give the spec in place of its module, or {otherwise}"
    return otherwise
