"""One scenario of a spec, read as a queueing system that runs for some time."""

import re
from math import inf

from nextevent_compiler.explain.queueing.counted import CountedNetwork
from nextevent_compiler.explain.queueing.keys import require_known_keys
from nextevent_compiler.explain.queueing.recognition import network_of, recognise
from nextevent_compiler.explain.queueing.report import (
    Arithmetic,
    Value,
    may_favour_a_source,
    work_out_report,
)
from nextevent_compiler.explain.queueing.system import (
    ClosedSystem,
    NotQueueingModel,
    QueueingSystem,
)
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.network import Network
from nextevent_compiler.pipeline import Compiled
from nextevent_compiler.spec.traversal import written
from nextevent_runtime.program.parameters import Values
from nextevent_runtime.program.settings import Settings

# A run that stops on any other condition ends in a chosen state, which is no steady state.
_BY_COUNT = re.compile(
    r"\s*(?:now|elapsed|\w+\.(?:arrived|served|created|completed|\w+\.count))\s*(?:>=?|==)(.+)",
    re.DOTALL,
)


class QueueingScenario:
    """Raises NotQueueingModel."""

    def __init__(self, spec: Compiled, values: Values) -> None:
        self._spec, self._network = spec, network_of(spec.network)
        self._known = Estimates(self._network, values)
        require_known_keys(self._network)
        self.closing_sources = _closing_sources(self._network, self._known)
        self.may_favour_a_source = may_favour_a_source(self._network)
        # The report's own, and those that a place asks for with an argument, such as a quantile.
        own = [key.text for key, _ in self._network.tree.section("report")]
        self.written_measures = [
            measure.name
            for measure in spec.model.report
            if measure.name in own or measure.name.endswith(")") or "[" in measure.name
        ]

    def system(self) -> QueueingSystem | ClosedSystem:
        """As a model that has a formula."""
        return recognise(self._network, self._known)

    def counted(self) -> CountedNetwork:
        """As a Markov chain of its counts."""
        return CountedNetwork(self._network, self._known)

    def warmup(self, settings: Settings) -> float:
        if settings.warmup is not None:
            return settings.warmup
        return self._known.value(self._network.tree.get("warmup")) or 0.0

    def end(self, settings: Settings) -> float | None:
        return _end(self._network, self._known, settings)

    def length(self) -> float | None:
        """The time that the spec's own run measures, if that is fixed and the sources stay open."""
        try:
            end = self.end(Settings())
        except NotQueueingModel:
            return None
        warmup = self.warmup(Settings())
        return end - warmup if end is not None and end > warmup else None

    def report(self, arithmetic: Arithmetic[Value]) -> dict[str, Value]:
        return work_out_report(self._spec, self._known, arithmetic)


def _closing_sources(network: Network, known: Estimates) -> list[str]:
    return [
        name
        for name, source in network.sources.items()
        if any(end and known.value(end) != inf for end in (source.limit, source.until))
    ]


def _end(network: Network, known: Estimates, settings: Settings) -> float | None:
    """The time at which every replication ends, if there is one."""
    stop = network.tree.get("stop") or {}
    at = known.value(stop.get("at")) if settings.stop_at is None else settings.stop_at
    at = None if at == inf else at
    when = None if settings.ignore_stop_rule else stop.get("when")
    if when:
        rule = _BY_COUNT.fullmatch(when.text)
        if (
            not rule
            or isinstance(limit := known.value(written(when.at, rule[1])), bool)
            or not limit
        ):
            raise NotQueueingModel("the run stops on a condition other than a count or a time")
    closing = _closing_sources(network, known)
    if closing and (at is not None or len(network.sources) > 1):
        raise NotQueueingModel(
            f"source {closing[0]} closes while the run goes on, so the arrival rate is not steady"
        )
    return None if when else at
