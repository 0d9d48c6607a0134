"""Small networks with any mix of features, and the laws that all of them obey.

Most times are whole numbers, so that ties are the rule.
"""

import math
import random
import re

import pytest
import yaml

import nextevent
from support import means, model

LAST_ARRIVAL = 60
POLICIES = ["resume", "restart", "resample"]
FIXED_ORDERS = [{"order_by": "level"}, {"order_by": "-level"}]
MOVING_SIZE = "1 + t.inside % 3"
NOT_SHARED = {
    *("speeds", "server_choice", "patience", "preempt", "lines", "jockeying"),
    *("batch", "breakdowns", "needs", "pool_priority"),
}
DISTRIBUTIONS = {
    "gap": {"uniform_int": {"min": 0, "max": 4}},
    "few": {"uniform_int": {"min": 0, "max": 3}},
    "kind": {"discrete": {"values": [0, 1, 2]}},
    "work": {"uniform_int": {"min": 0, "max": "2 + level"}},
    "smooth": {"uniform": {"min": 0, "max": 2.4}},
    "temper": {"uniform_int": {"min": 0, "max": 6}, "per_entity": True},
    "uptime": {"uniform_int": {"min": 5, "max": 14}},
}


def _shifts(r, work):
    on_duty = r.choice([[2, 0, 1], [0, 3], [1, 3, 2]])
    return {"shifts": {"on_duty": on_duty, "durations": 6, "work": work}}


def _breakdowns(r, **more):
    work, clock = r.choice([*POLICIES, "finish"]), r.choice(["calendar", "busy"])
    times = {"uptime": "uptime()", "repair": "few()"}
    return {"breakdowns": {**times, "work": work, "clock": clock, **more}}


FEATURES = {
    "infinite": lambda r: {"servers": "inf"},
    "speeds": lambda r: {
        "speeds": [1, 2, 0.5],
        "server_choice": r.choice(["fastest", "first", "random"]),
    },
    "room": lambda r: {"waiting_room": r.randint(0, 3)},
    "block": lambda r: {"waiting_room": r.randint(0, 2), "when_full": "block"},
    "displace": lambda r: {"waiting_room": r.randint(1, 2), "when_full": "displace"},
    "balk": lambda r: {"balk": "level == 2 and now % 2 == 0", "balk_probability": 0.1},
    "patience": lambda r: {"patience": "temper()"},
    "lifo": lambda r: {"discipline": "lifo"},
    "random": lambda r: {"discipline": "random"},
    "priority": lambda r: {"discipline": dict(r.choice(FIXED_ORDERS))},
    "ageing": lambda r: {
        "discipline": {"order_by": "-(1 + level) * entity.wait", "evaluate": "at_service"}
    },
    "sharing": lambda r: {"discipline": "processor_sharing"},
    "preempt": lambda r: {
        "discipline": r.choice(["lifo", {"order_by": "level"}]),
        "preempt": r.choice(POLICIES),
    },
    "own_lines": lambda r: {"lines": "per_server"},
    "jockeying": lambda r: {"lines": "per_server", "jockeying": True},
    "fixed_batch": lambda r: {"batch": r.randint(2, 3)},
    "open_batch": lambda r: {"batch": {"min": r.randint(1, 2), "max": 3}},
    "timed_batch": lambda r: {
        "batch": {"min": r.choice([2, 3, MOVING_SIZE]), "max": 3, "timeout": r.choice([2, "few()"])}
    },
    "moving_batch": lambda r: {"batch": r.choice([MOVING_SIZE, {"min": 1, "max": MOVING_SIZE}])},
    "overtime": lambda r: _shifts(r, "finish"),
    "handover": lambda r: _shifts(r, r.choice(POLICIES)),
    "breakdowns": _breakdowns,
    "repair_crew": lambda r: _breakdowns(r, needs=r.choice(["fitter", "staff"])),
    "pool": lambda r: {"needs": r.choice(["staff", {"staff": 2}, ["staff", "tool"]])},
    "ranked_pool": lambda r: {"needs": "staff", "pool_priority": "level"},
    "resized": lambda r: {"resized": True},
}


def is_shared(station):
    return station.get("discipline") == "processor_sharing"


def _station(r, name, features):
    station = {"servers": r.randint(1, 3), "service": r.choice(["work()", "work()", "smooth()"])}
    for feature in features:
        station |= FEATURES[feature](r)
    if is_shared(station):
        station = {key: value for key, value in station.items() if key not in NOT_SHARED}
        station.get("shifts", {}).pop("work", None)
        station |= {"when_full": "reject"} if station.get("when_full") == "displace" else {}
    if station["servers"] == "inf" and {"speeds", "lines", "breakdowns"} & station.keys():
        station["servers"] = 3
    if station.get("preempt") and station["discipline"] not in ("lifo", *FIXED_ORDERS):
        station["discipline"] = "lifo"
    if "shifts" in station:
        del station["servers"]
    if station.pop("resized", False):
        station |= {"servers": 3} if station.get("servers") == "inf" else {}
        station["max_servers"] = 3
        station["on_arrival"] = [{"set": {f"{name}.servers": "1 + floor(now) % 3"}}]
    station["on_start"] = [{"set": {f"{name}_starts": f"{name}_starts + 1", "latest": "now"}}]
    station["report"] = {"by": "level", "classes": [1]}
    return station


def _route(r, onward, anywhere):
    return r.choice(
        [
            r.choice(onward),
            {r.choice(anywhere): 0.3, "exit": "rest"},
            {"round_robin": [r.choice(anywhere), "exit"]},
            [
                {"if": "laps < 1", "set": {"laps": "laps + 1"}, "to": {"shortest": anywhere}},
                {"to": r.choice(onward)},
            ],
        ]
    )


def _source(r, to):
    kind = r.choice([{}, {"batch": "few()"}, {"initial": "few()"}, {"limit": 20}])
    kind = r.choice([kind, kind, {"population": 5, "initial": 2, "every": "1 + gap()"}])
    rates = [
        {"rate": 0.5},
        {"rate": "max(0, 3 - a.present) / 3 + staff.busy / 4"},
        {"rate": "(now % 5) / (5 + a.waiting)", "max_rate": 1},
    ]
    has_rate = "population" not in kind and r.random() < 0.25
    return {
        **(r.choice(rates) if has_rate else {"every": "gap()"}),
        "until": LAST_ARRIVAL,
        "attributes": {"level": "kind()"},
        "to": to,
        **kind,
    }


def network(seed, features=None, size=None):
    """With features, the last station has them. Without, each has its own mix."""
    r = random.Random(seed)
    names = ["a", "b", "c"][: size or (2 if features else r.randint(1, 3))]
    stations = {}
    for index, name in enumerate(names):
        mix = r.sample(sorted(FEATURES), r.randint(0, 6))
        if features:
            mix = features if name == names[-1] else r.choice([[], ["block"], ["pool"]])
        station = stations[name] = _station(r, name, mix)
        onward = names[index + 1 : index + 2] or ["exit"]
        station["to"] = onward[0] if features and name != names[-1] else _route(r, onward, names)
        if "patience" in station and r.random() < 0.4:
            station["abandoned_to"] = {r.choice(names): 0.5, "exit": 0.5}
        if "waiting_room" in station and r.random() < 0.4:
            station["rejected_to"] = {r.choice(names): 0.5, "exit": 0.5}
    for station in filter(is_shared, stations.values()):  # it cannot be blocked
        for name, other in stations.items():
            if other.get("when_full") == "block" and name in re.findall(r"\w+", str(station["to"])):
                other["when_full"] = "reject"
    staff = r.choice([2, 3, {"shifts": {"on_duty": [3, 0, 2], "durations": [7, 2, 5]}}])
    return {
        "nextevent": 1,
        "invariants": ["now >= latest"],
        "distributions": DISTRIBUTIONS,
        "attributes": {"laps": 0},
        "state": {"latest": 0.0, **{f"{name}_starts": 0 for name in names}},
        "pools": {"staff": staff, "tool": 1, "fitter": 1},
        "sources": {"s": _source(r, "a"), "t": _source(r, r.choice(names))},
        "stations": stations,
        "initialize": [{"schedule": "inspect"}],
        "events": {"inspect": {"priority": 99, "do": _inspection(stations)}},
        "report": _report(names),
    }


def long_network(seed, continuous):
    """A network that runs to its parameter `horizon`. `continuous()` gives a distribution."""
    r = random.Random(seed)
    is_small = r.random() < 0.4
    spec = network(seed, r.sample(sorted(FEATURES), 1), 1) if is_small else network(seed)
    del spec["initialize"], spec["events"]
    sources, stations = spec["sources"], spec["stations"]
    name, station = r.choice(list(stations.items()))
    for source in sources.values():
        del source["until"]
    sources["s"].pop("limit", None)
    spec |= {"parameters": {"horizon": 12}, "stop": {"at": "horizon"}}
    spec |= r.choice([{}, {}, {"warmup": 5}, {"time_resolution": 0.5}])
    spec["regeneration"] = f"{name}.inside == 0"
    smooth = continuous()
    for arguments in smooth.values():
        arguments["truncate"] = {"min": 0.1, "max": 3}
    rush = {"rates": [0.2, 2, 0], "durations": [200, 150, 100], "repeat": True}
    spec["distributions"] = DISTRIBUTIONS | {"smooth": smooth, "rush": {"poisson_process": rush}}
    if "every" in sources["s"] and "population" not in sources["s"]:
        sources["s"]["every"] = r.choice(["gap()", "smooth()", "rush()"])
    if r.random() < 0.3 and not is_shared(station):  # timers that are nearly all cancelled
        station["patience"] = "300 + temper()"
    if r.random() < 0.2:  # clearing the statistics would change this one
        station["service"] += f" + (3 if {name}.served % 10 == 9 else 0)"
    if is_small:
        if "t.inside" not in str(station):
            del sources["t"]
        del spec["invariants"], station["report"], station["on_start"]
        spec["report"] = {member: f"{name}.{member}" for member in ("Wq", "L", "served")}
        return spec
    hook = r.choice(["on_finish", "on_abandon", "on_reject"])
    if {"on_abandon": "patience", "on_reject": "waiting_room"}.get(hook, "service") in station:
        station[hook] = [{"set": {"laps": "laps + 1"}}]
    visit = [{"send": name, "with": {"level": "kind()"}}, {"set": {"tool.size": "1 + few() % 2"}}]
    spec["events"] = {"visit": {"every": 7, "do": visit}}
    spec["record_visits"] = r.random() < 0.3
    if r.random() < 0.5:
        del spec["report"]
    return spec


def _least(station):
    batch = station.get("batch", 1)
    return batch["min"] if isinstance(batch, dict) else batch


def _most_left_in_line(station):
    if "timeout" in str(station.get("batch")):
        return 0
    return 2 if _least(station) == MOVING_SIZE else _least(station) - 1


def _inspection(stations):
    """What must hold when an instant is over."""
    claims = []
    for name, station in stations.items():
        alone = not {"needs", "lines"} & station.keys()
        if alone or (station.get("jockeying") and not {"needs", "batch"} & station.keys()):
            jumpable = 0 if alone else f"{name}.interruptions"
            claims.append(f"{name}.idle == 0 or {name}.waiting < {_least(station)} + {jumpable}")
        if (
            "waiting_room" in station
            and not {"batch", "shifts", "on_arrival", "needs", "lines"} & station.keys()
        ):
            claims.append(f"{name}.waiting <= {station['waiting_room']} + {name}.interruptions")
        if (
            "shifts" in station
            and station["shifts"].get("work") != "finish"
            and "on_arrival" not in station
        ):
            claims.append(f"{name}.busy <= {name}.servers")
    again = {"if": f"now < {2 * LAST_ARRIVAL}", "then": [{"schedule": "inspect", "after": 1}]}
    return [*({"assert": claim} for claim in claims), again]


def _report(names):
    members = ["arrived", "served", "rejected", "abandoned", "inside", "waiting", "busy"]
    members += ["wait.count", "wait.sum", "wait.min", "sojourn.sum"]
    members += ["queue_length.sum", "in_station.sum", "utilization", "overtime"]
    members += ["blocked_share", "down_share", "displaced"]
    texts = [f"{name}.{member}" for name in names for member in members]
    texts += [f"{name}_starts" for name in names]
    texts += [f"{name}[1].{member}.sum" for name in names for member in ("wait", "queue_length")]
    texts += [f"{s}.{m}" for s in "st" for m in ("created", "completed", "lost", "inside")]
    return {text: text for text in [*texts, "staff.busy", "staff.utilization"]}


def text_of(spec):
    return yaml.safe_dump(spec, sort_keys=False)


def check_laws(spec, replications=2):
    """False if the network deadlocked, which some of them rightly do."""
    subject = model.__wrapped__(text_of(spec))
    for replication in range(1, replications + 1):
        try:
            results = subject.run(engine="python", first_replication=replication, max_events=50_000)
        except nextevent.RunError as error:
            if "block each other" not in str(error):
                raise
            return False
        _check_drained(spec, means(results))
    return True


def _check_drained(spec, m):
    stations = spec["stations"]
    m = {name: math.nan if value is None else value for name, value in m.items()}
    for source in "st":
        ways = (m[f"{source}.{way}"] for way in ("completed", "lost", "inside"))
        assert m[f"{source}.created"] == sum(ways)
    assert m["s.inside"] + m["t.inside"] == sum(m[f"{name}.inside"] for name in stations)
    crews = [station.get("breakdowns", {}).get("needs") for station in stations.values()]
    assert m["staff.busy"] == 0 or "staff" in crews  # a run may end during a repair
    assert not m["staff.utilization"] > 1 + 1e-9
    for name, station in stations.items():
        own = {key.removeprefix(f"{name}."): value for key, value in m.items()}
        assert own["arrived"] == own["served"] + own["rejected"] + own["abandoned"] + own["inside"]
        assert own["wait.count"] == own["served"] + own["abandoned"] + own["displaced"]
        cut_short = own["displaced"] if "preempt" in station else 0
        assert 0 <= m[f"{name}_starts"] - own["served"] <= cut_short
        assert own["busy"] == 0
        assert own["inside"] == own["waiting"] <= 3 * _most_left_in_line(station)
        assert not own["wait.min"] < 0
        assert not own["utilization"] + own["blocked_share"] + own["down_share"] > 1 + 1e-9
        assert own["overtime"] >= 0
        if own["inside"] == 0:  # Little's law, which is exact on a drained run
            assert own["queue_length.sum"] == pytest.approx(own["wait.sum"], abs=1e-7)
            assert own["in_station.sum"] == pytest.approx(own["sojourn.sum"], abs=1e-7)
            area, waits = (m[f"{name}[1].{part}.sum"] for part in ("queue_length", "wait"))
            assert area == pytest.approx(waits, abs=1e-7)
