"""The keys of a spec that theory understands. Any other is refused, so a new feature is too."""

from collections.abc import Collection, Mapping

from nextevent_compiler.explain.queueing.system import NotQueueingModel
from nextevent_compiler.lower.network import Network
from nextevent_compiler.spec.nodes import Scalar, Table

_SPEC_KEYS = {
    *("nextevent", "name", "description", "time_unit", "parameters", "distributions"),
    *("functions", "attributes", "sources", "stations", "state", "statistics", "invariants"),
    *("warmup", "stop", "regeneration", "report", "record_visits", "scenarios"),
}
_SOURCE_KEYS = {
    *("description", "every", "rate", "max_rate", "population", "initial", "attributes"),
    *("limit", "until", "to", "report"),
}
_STATION_KEYS = {
    *("description", "servers", "service", "waiting_room", "patience", "discipline"),
    *("when_full", "lines", "initial", "to", "report"),
}
# Only the balance equations allow for these.
_COUNTED_SOURCE_KEYS = {"batch"}
_COUNTED_STATION_KEYS = {"balk", "balk_probability", "rejected_to", "abandoned_to"}
# For a key that chooses a mechanism: its words, or the keys that may stand under it.
_CHOICES = {
    "discipline": {"fifo", "lifo", "random", "processor_sharing", "order_by", "evaluate"},
    "lines": {"shared"},
    "when_full": {"reject", "block"},
}


def require_known_keys(network: Network) -> None:
    if name := next(iter(network.processes), None):
        raise NotQueueingModel(
            f"'{name}' is a process, and theory reads only sources and stations; if it is a line "
            "in front of servers, write it as a station"
        )
    _allow(network.tree, _SPEC_KEYS, {}, "the spec", "theory cannot allow for")
    sources, stations = _SOURCE_KEYS | _COUNTED_SOURCE_KEYS, _STATION_KEYS | _COUNTED_STATION_KEYS
    _allow_places(network, sources, stations, _CHOICES, "theory cannot allow for")


def require_formula_keys(network: Network) -> None:
    choices = _CHOICES | {"when_full": {"reject"}}
    _allow_places(network, _SOURCE_KEYS, _STATION_KEYS, choices, "no formula allows for")


def _allow_places(
    network: Network,
    source_keys: Collection[str],
    station_keys: Collection[str],
    choices: Mapping[str, Collection[str]],
    verdict: str,
) -> None:
    for source in network.sources.values():
        if not source.implicit:
            _allow(source.written, source_keys, {}, f"source {source.name}", verdict)
    for station in network.stations.values():
        _allow(station.written, station_keys, choices, f"station {station.name}", verdict)


def _allow(
    written: Table,
    keys: Collection[str],
    choices: Mapping[str, Collection[str]],
    owner: str,
    verdict: str,
) -> None:
    for key in written.values:
        if key.startswith("x-") or (given := written.get(key)) is None:
            continue
        words = [given.text] if isinstance(given, Scalar) else []
        if key in choices:
            words = [word for word in words or given.values if word not in choices[key]]
        if key not in keys or (key in choices and words):
            feature = f"{key}: {words[0]}" if words and words[0].isidentifier() else key
            raise NotQueueingModel(f"{owner} has '{feature}', which {verdict}")
