"""The process workloads in SimPy, step for step."""

import random
from collections.abc import Callable, Generator
from typing import Any

import simpy

Process = Generator[Any, Any, None]
ROUTES = ((2, 0, 1, 4), (3, 0, 2), (1, 4, 0, 3, 2))
MEANS = ((0.5, 0.6, 0.85, 0.5), (1.1, 0.8, 0.75), (1.2, 0.25, 0.7, 0.9, 1))


def _run(
    env: simpy.Environment,
    rng: random.Random,
    gap: float,
    count: int,
    entity: Callable[[], Process],
) -> None:
    def source() -> Process:
        for _ in range(count):
            yield env.timeout(rng.expovariate(1 / gap))
            env.process(entity())

    env.process(source())
    env.run()


def job_shop(length: int, seed: int) -> float:
    env, rng, total = simpy.Environment(), random.Random(seed), 0.0
    groups = [simpy.Resource(env, size) for size in (3, 2, 4, 3, 1)]

    def job() -> Process:
        nonlocal total
        began, kind = env.now, rng.choice((0, 0, 0, 1, 1, 1, 1, 1, 2, 2))
        for group, mean in zip(ROUTES[kind], MEANS[kind], strict=True):
            with groups[group].request() as request:
                yield request
                yield env.timeout(rng.expovariate(1 / mean))
        total += env.now - began

    _run(env, rng, 0.3, length, job)
    return total / length


def ward(length: int, seed: int) -> float:
    env, rng, total, count = simpy.Environment(), random.Random(seed), 0.0, 0
    cubicles, nurses = simpy.Resource(env, 8), simpy.Resource(env, 3)

    def nursing(mean: float) -> Process:
        with nurses.request() as request:
            yield request
            yield env.timeout(rng.expovariate(1 / mean))

    def patient() -> Process:
        nonlocal total, count
        began = env.now
        with cubicles.request() as cubicle:
            if cubicle not in (yield cubicle | env.timeout(60)):
                return
            yield from nursing(10)
            yield env.timeout(rng.expovariate(1 / 30)) & env.process(nursing(5))
        total, count = total + env.now - began, count + 1

    _run(env, rng, 8, length, patient)
    return total / count


def kanban(length: int, seed: int) -> float:
    env, rng, total = simpy.Environment(), random.Random(seed), 0.0
    cards, shelf = simpy.Container(env, init=5), simpy.Container(env)

    def machine() -> Process:
        while True:
            yield cards.get(1)
            yield env.timeout(rng.expovariate(1 / 1.6))
            yield shelf.put(1)

    def order() -> Process:
        nonlocal total
        began = env.now
        yield shelf.get(1)
        total += env.now - began
        yield cards.put(1)

    env.process(machine())
    env.process(machine())
    _run(env, rng, 1, length, order)
    return total / length
