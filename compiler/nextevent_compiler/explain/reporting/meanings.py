"""A network's usual measures in plain words, for readers who do not know L from Wq."""

from nextevent_compiler.explain.reporting.places import kinds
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
_OF_WAITS = {
    **dict.fromkeys(("Lq", "queue_length.mean"), "mean number waiting for {}"),
    **dict.fromkeys(("Wq", "wait.mean"), "mean wait for {}"),
    "p_wait": "share who have to wait for {}",
    "abandoned": "number who stop waiting for {} unserved",
    "p_abandon": "share who stop waiting for {} unserved",
}
_MEANINGS = {
    "station": _OF_STATIONS,
    "source": _OF_SOURCES,
    "pool": {
        **_OF_WAITS,
        **dict.fromkeys(("Wq", "wait.mean"), "mean wait of those who need {}, whatever they lack"),
        "utilization": "share of the time on duty that the units of {} are held",
        "in_service.mean": "mean number of units of {} that are held",
        "down_share": "share of the time that the units of {} are broken",
    },
    "stock": {
        **_OF_WAITS,
        "level.mean": "mean amount in {}",
        "level": "amount in {} when a run ends",
        "put_queue_length.mean": "mean number waiting for room in {}",
        "put_wait.mean": "mean wait for room in {}",
    },
    "step": {
        **_OF_WAITS,
        "time.mean": "mean time that the step {} takes, with its wait",
        "records.mean": "mean number of records in the queue of the step {}",
    },
    "process": {
        "time.mean": "mean time from the start of {} to its end",
        "started": "number who start {} in a run",
        "completed": "number who complete {} in a run",
        "lost": "number who are lost in {}",
        "throughput": "number who complete {} in a unit of time",
        "inside.mean": "mean number in {}",
        "inside": "number still in {} when a run ends",
    },
}


def meanings(spec: Compiled) -> dict[str, str]:
    if (network := spec.network) is None:
        return {}
    given = {name: value.text for name, value in report_expressions(network.tree).items()}
    known = {
        f"{owner}.{member}": meaning.format(owner)
        for owner, kind in kinds(network).items()
        for member, meaning in _MEANINGS[kind].items()
    }
    texts = {m.name: given.get(m.name, m.name).strip() for m in spec.model.report}
    return {name: known[text] for name, text in texts.items() if text in known}
