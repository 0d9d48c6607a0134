"""A network's usual measures in plain words, for readers who do not know L from Wq."""

from nextevent_compiler.pipeline import Compiled
from nextevent_compiler.spec.traversal import report_expressions

_OF_STATIONS = {
    **dict.fromkeys(("L", "in_station.mean"), "mean number waiting or in service at {}"),
    **dict.fromkeys(("Lq", "queue_length.mean"), "mean number waiting at {}"),
    **dict.fromkeys(("W", "sojourn.mean"), "mean time at {}, waiting and in service"),
    **dict.fromkeys(("Wq", "wait.mean"), "mean wait at {}"),
    "in_service.mean": "mean number in service at {}",
    "utilization": "share of the time on duty that the servers of {} are busy",
    "throughput": "number served at {} in a unit of time",
    "p_wait": "share of arrivals at {} who wait",
    "p_reject": "share of arrivals at {} who are turned away",
    "p_abandon": "share of arrivals at {} who give up waiting",
    "inside": "number still at {} when a run ends",
}
_OF_SOURCES = {
    "time_in_system.mean": "mean time from entering to leaving, for {}",
    "created": "number of {} in a run",
    "completed": "number of {} that get all the way through",
    "lost": "number of {} that are turned away or give up",
    "inside": "number of {} still inside when a run ends",
}


def meanings(spec: Compiled) -> dict[str, str]:
    if (network := spec.network) is None:
        return {}
    given = {name: value.text for name, value in report_expressions(network.tree).items()}
    found = {}
    for measure in spec.model.report:
        owner, _, member = given.get(measure.name, measure.name).strip().partition(".")
        for places, known in ((network.stations, _OF_STATIONS), (network.sources, _OF_SOURCES)):
            if owner in places and member in known:
                found[measure.name] = known[member].format(owner)
    return found
