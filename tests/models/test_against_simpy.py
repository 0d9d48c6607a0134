"""The examples that have no original, against SimPy programs with random numbers of their own."""

import math
import random

import numpy as np
import simpy

from support import shipped, within_error


def arrivals(env, rng, mean_gap, customer):
    while True:
        yield env.timeout(rng.expovariate(1 / mean_gap))
        env.process(customer())


def assembly_line(rng, cards=12, lot=5, setup=6, warmup=1000, end=21_000):
    env = simpy.Environment()
    press, fitter = simpy.Resource(env), simpy.Resource(env)
    parts = {kind: simpy.Container(env, init=cards) for kind in ("frame", "cover")}
    free_cards = {kind: simpy.Container(env) for kind in parts}
    die, lead_times, setups, levels, busy = "frame", [], [], [], []

    def fetch(kind):
        yield parts[kind].get(1)
        yield free_cards[kind].put(1)

    def order():
        arrived = env.now
        with fitter.request() as request:
            yield request
            yield env.all_of([env.process(fetch(kind)) for kind in parts])
            yield env.timeout(rng.triangular(2, 7, 3))
        if env.now >= warmup:
            lead_times.append(env.now - arrived)

    def make(kind):
        nonlocal die
        while True:
            yield free_cards[kind].get(lot)
            with press.request() as request:
                yield request
                if die != kind:
                    yield env.timeout(setup)
                    die = kind
                    setups.append(env.now >= warmup)
                yield env.timeout(rng.gammavariate(4, 1.5 * lot / 4))
            yield parts[kind].put(lot)

    def inspect():
        yield env.timeout(warmup)
        while True:
            yield env.timeout(rng.expovariate(1 / 5))
            levels.append(sum(stock.level for stock in parts.values()))
            busy.append(press.count)

    for process in (arrivals(env, rng, 6, order), make("frame"), make("cover"), inspect()):
        env.process(process)
    env.run(until=end)
    return {
        "lead_time": np.mean(lead_times),
        "parts_in_stock": np.mean(levels),
        "press_busy": np.mean(busy),
        "setups_per_hour": 60 * sum(setups) / (end - warmup),
    }


def web_service(rng, timeout=100, attempts=3, backoff=50, warmup=5000, end=65_000):
    env = simpy.Environment()
    connections, log_sd = simpy.Resource(env, 4), math.sqrt(math.log(2))
    started, latencies, retries, failures = [], [], [], []

    def note(values, value=1):
        if env.now >= warmup:
            values.append(value)

    def request():
        arrived = env.now
        note(started)
        for attempt in range(attempts):
            if attempt:
                yield env.timeout(rng.random() * backoff * 2**attempt)
                note(retries)
            deadline = env.timeout(timeout)
            with connections.request() as connected:
                if connected in (yield connected | deadline):
                    query = env.timeout(rng.lognormvariate(math.log(40) - log_sd**2 / 2, log_sd))
                    if query in (yield query | deadline):
                        note(latencies, env.now - arrived)
                        return
        note(failures)

    env.process(arrivals(env, rng, 14, request))
    env.run(until=end)
    return {
        "latency": np.mean(latencies),
        "latency_99": np.quantile(latencies, 0.99, method="inverted_cdf"),
        "failed": len(failures) / len(started),
        "retries_per_request": len(retries) / len(started),
    }


def misses(name, runs, **parameters):
    results = shipped(name).run(engine="native", workers=1, replications=200, parameters=parameters)
    columns = {measure: np.array([run[measure] for run in runs]) for measure in runs[0]}
    return [
        measure
        for measure, values in columns.items()
        if not within_error(results[measure], values.mean(), values.std(ddof=1) / len(runs) ** 0.5)
    ]


def test_the_assembly_line():
    rng = random.Random(1)
    runs = [assembly_line(rng) for _ in range(16)]
    assert misses("assembly_line", runs) == []
    assert "parts_in_stock" in misses("assembly_line", runs, cards=13)


def test_the_web_service():
    rng = random.Random(1)
    runs = [web_service(rng) for _ in range(16)]
    assert misses("web_service", runs) == []
    assert "failed" in misses("web_service", runs, attempts=2)
