"""Asking for a measure never changes the model, or any other measure."""

import copy
import random

import pytest

import nextevent
from network.random_networks import is_shared, network, text_of
from support import model

STATION_OPTIONS = {
    "by": "level",
    "quantiles": [0.5],
    "service_level": [2],
    "levels": 3,
    "servers": True,
}
SOURCE_OPTIONS = {"by": "source", "quantiles": [0.9]}
MEMBERS = ["in_station.max", "wait.sd", "served_wait.median", "idle", "p_wait", "L", "services"]


def outcome(spec):
    try:
        results = model(text_of(spec)).run(engine="python", replications=1)
    except nextevent.RunError as error:
        assert "deadlock" in str(error)
        return {"deadlock": True}
    return {name: value.values.tobytes() for name, value in results.scenarios[0].measures.items()}


def some(r, options):
    return {key: value for key, value in options.items() if r.random() < 0.6}


@pytest.mark.parametrize("seed", range(8))
def test_any_mix_of_report_options_leaves_the_other_measures_as_they_were(seed):
    r, plain = random.Random(seed), network(seed, size=2)
    plain["report"] = {key: value for key, value in plain["report"].items() if "[" not in key}
    plain["state"]["seen"] = 0.0
    plain["report"]["seen"] = "seen"
    for name, station in plain["stations"].items():
        del station["report"]
        # What hooks see of a station must not depend on its report either.
        look = {"set": {"seen": f"seen / 2 + {name}.present + 10 * {name}.busy"}}
        station["on_start"] = [*station["on_start"], look]
        station["on_finish"] = [look]
    watched = copy.deepcopy(plain) | {"record_visits": r.random() < 0.5}
    for name, station in watched["stations"].items():
        station["report"] = some(r, STATION_OPTIONS)
        if station.get("servers") == "inf" or is_shared(station):
            station["report"].pop("servers", None)
        watched["report"] |= {f"{name}_{m}": f"{name}.{m}" for m in r.sample(MEMBERS, 3)}
    for source in watched["sources"].values():
        source["report"] = some(r, SOURCE_OPTIONS)
    expected, found = outcome(plain), outcome(watched)
    assert {name: found[name] for name in expected} == expected
