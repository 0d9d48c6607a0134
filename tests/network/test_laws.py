"""Conservation, Little's law and no idle server beside a line, under every pair of features."""

from itertools import combinations
from random import Random

import pytest

from network.random_networks import FEATURES, NOT_SHARED, check_laws, network, text_of
from nextevent_compiler.explain.expansion.spec import expanded_spec
from support import compiled, model, on_both

KEYS = {name: set(make(Random(0))) for name, make in FEATURES.items()}
KEYS["sharing"] |= NOT_SHARED  # it takes the place of each of them


def mixes():
    """Features that set different keys share a network, three at a time, until all pairs have."""

    def apart(mix):
        return all(not KEYS[a] & KEYS[b] for a, b in combinations(mix, 2))

    left = list(combinations(sorted(FEATURES), 2))
    while left:
        mix = left[0]
        # Many features need a finite number of servers, and would undo "infinite".
        trios = [tuple(sorted({*mix, name})) for name in sorted(FEATURES)]
        trios = [trio for trio in trios if apart(trio) and "infinite" not in trio]
        mix = max([mix, *trios], key=lambda m: sum(p in left for p in combinations(m, 2)))
        left = [pair for pair in left if not set(pair) <= set(mix)]
        if not KEYS[mix[0]] <= KEYS[mix[1]] and (apart(mix) or "sharing" not in mix):
            yield mix


MIXES = list(mixes())


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_each_pair_of_features(mix):
    """A deadlock leaves the laws untested, so another seed takes its place."""
    index = MIXES.index(mix)
    seeds = range(1000 * index, 1000 * index + 10)
    size = 2 if "block" in mix or index % 10 == 0 else 1
    assert any(check_laws(network(seed, mix, size)) for seed in seeds)


@pytest.mark.parametrize("seed", range(6))
def test_random_networks(seed):
    assert any(check_laws(network(100 * seed + retry)) for retry in range(5))


def results_of(text):
    results = model(text).run(engine="python", replications=2)
    return {
        name: estimate.values.tobytes() for name, estimate in results.scenarios[0].measures.items()
    }


@pytest.mark.parametrize("seed", range(8))
def test_the_expansion_gives_the_same_results(seed):
    spec = network(seed, size=2)
    for station in spec["stations"].values():
        station.pop("when_full", None)
    expanded = expanded_spec(compiled(text_of(spec)))
    assert compiled(expanded).network is None
    assert results_of(expanded) == results_of(text_of(spec))


@pytest.mark.parametrize("seed", range(6, 8))
def test_asking_for_less_changes_no_result(seed):
    spec = network(seed, size=2)
    for station in spec["stations"].values():
        station.pop("when_full", None)
    everything = results_of(text_of(spec | {"record_visits": True}))
    for station in spec["stations"].values():
        del station["report"]
    spec["report"] = {"b.wait.sum": "b.wait.sum"}
    assert results_of(text_of(spec))["b.wait.sum"] == everything["b.wait.sum"]


@pytest.mark.parametrize(
    "features",
    [
        ("speeds", "jockeying", "preempt", "patience", "handover", "repair_crew", "balk"),
        ("open_batch", "random", "block", "ranked_pool", "resized", "breakdowns"),
        ("timed_batch", "ageing", "displace", "jockeying", "ranked_pool", "patience"),
    ],
)
def test_the_engines_agree(features):
    spec = network(1, features)
    spec["stations"]["b"]["to"] = {"a": 0.2, "exit": 0.8}
    for station in spec["stations"].values():
        del station["report"]
    del spec["report"]
    results = on_both(text_of(spec), replications=20)
    assert results.scenarios[0]["b.throughput"].mean > 0
