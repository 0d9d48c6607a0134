"""The workloads in SimPy: a process for each customer, and a Resource for the servers."""

import random
from collections.abc import Generator
from statistics import fmean
from typing import Any

import simpy

Process = Generator[Any, Any, None]


def _queue(
    rng: random.Random,
    servers: int,
    arrival_rate: float,
    service_rate: float,
    customers: float,
    closing: float,
) -> float:
    env, total, count = simpy.Environment(), 0.0, 0
    counter = simpy.Resource(env, servers)

    def customer() -> Process:
        nonlocal total
        arrived = env.now
        with counter.request() as request:
            yield request
            total += env.now - arrived
            yield env.timeout(rng.expovariate(service_rate))

    def source() -> Process:
        nonlocal count
        while count < customers:
            yield env.timeout(rng.expovariate(arrival_rate))
            if env.now >= closing:
                return
            count += 1
            env.process(customer())

    env.process(source())
    env.run()
    return total / count


def mm1(length: int, seed: int) -> float:
    return _queue(random.Random(seed), 1, 1.0, 1 / 0.9, length, float("inf"))


def many_servers(length: int, seed: int) -> float:
    return _queue(random.Random(seed), 100, 95.0, 1.0, length, float("inf"))


def bank_day(length: int, seed: int) -> float:
    rng = random.Random(seed)
    return fmean(_queue(rng, 5, 1.0, 0.25, float("inf"), 480.0) for _ in range(length))


def inventory(length: int, seed: int) -> float:
    env, rng = simpy.Environment(), random.Random(seed)
    level, changed, cost = 60, 0.0, 0.0

    def change(amount: int) -> None:
        nonlocal level, changed, cost
        cost += (level if level > 0 else -5 * level) * (env.now - changed)
        level, changed = level + amount, env.now

    def demands() -> Process:
        while True:
            yield env.timeout(rng.expovariate(10.0))
            change(-rng.choice((1, 2, 2, 3, 3, 4)))

    def reviews() -> Process:
        nonlocal cost
        while True:
            if level < 20:
                cost += 32 + 3 * (40 - level)
                env.process(delivery(40 - level))
            yield env.timeout(1)

    def delivery(amount: int) -> Process:
        yield env.timeout(rng.uniform(0.5, 1.0))
        change(amount)

    env.process(demands())
    env.process(reviews())
    env.run(until=length)
    change(0)
    return cost / length


def network(length: int, seed: int) -> float:
    env, rng, total = simpy.Environment(), random.Random(seed), 0.0
    stations = [simpy.Resource(env) for _ in range(10)]

    def job() -> Process:
        nonlocal total
        arrived = env.now
        while True:
            for station in stations:
                with station.request() as request:
                    yield request
                    yield env.timeout(rng.expovariate(1 / 0.6))
            if rng.random() >= 0.2:
                break
        total += env.now - arrived

    def source() -> Process:
        for _ in range(length):
            yield env.timeout(rng.expovariate(1.0))
            env.process(job())

    env.process(source())
    env.run()
    return total / length


def call_centre(length: int, seed: int) -> float:
    env, rng, calls, abandoned = simpy.Environment(), random.Random(seed), 0, 0
    agents = simpy.PriorityResource(env, 20)

    def call(rank: int) -> Process:
        nonlocal abandoned
        with agents.request(priority=rank) as request:
            if not request.triggered:
                yield request | env.timeout(rng.expovariate(0.5))
            if request.triggered:
                yield env.timeout(rng.expovariate(1.0))
            else:
                abandoned += 1

    def source(rank: int, rate: float) -> Process:
        nonlocal calls
        while True:
            yield env.timeout(rng.expovariate(rate))
            if env.now >= length:
                return
            calls += 1
            env.process(call(rank))

    env.process(source(0, 6.0))
    env.process(source(1, 15.0))
    env.run()
    return abandoned / calls


def pending(length: int, seed: int) -> float:
    env, rng, rings = simpy.Environment(), random.Random(seed), 0

    def timer() -> Process:
        nonlocal rings
        while True:
            yield env.timeout(rng.expovariate(1.0))
            rings += 1

    for _ in range(100_000):
        env.process(timer())
    env.run(until=length)
    return rings / 100_000 / length
