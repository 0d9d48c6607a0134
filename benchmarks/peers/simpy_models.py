"""The workloads in SimPy: a process for each customer, and a Resource for the servers."""

import random
from statistics import fmean

import simpy

from peers.inputs import (
    ARRIVAL_RATES,
    CRITICAL,
    EXAMINING,
    HOURLY,
    MINOR,
    MINOR_CARE,
    MONTH,
    REGISTERING,
    TRAUMA_CARE,
    URGENT,
    WARMUP,
)
from peers.simpy_processes import Process, job_shop, kanban, ward

__all__ = ["job_shop", "kanban", "ward"]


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


mm1_process = mm1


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


def _visit(env: simpy.Environment, place: simpy.Resource, time: float) -> Process:
    with place.request() as request:
        yield request
        yield env.timeout(time)


def _treatment_day(rng: random.Random) -> float:
    env, stays = simpy.Environment(), []
    triage, stabilisation, trauma_cubicle, registration, examination, minor_cubicle = (
        simpy.Resource(env, servers) for servers in (1, 2, 1, 1, 3, 1)
    )

    def patient() -> Process:
        arrived = env.now
        yield from _visit(env, triage, rng.expovariate(1 / 3))
        if rng.random() < 0.12:
            yield from _visit(env, stabilisation, rng.expovariate(1 / 90))
            yield from _visit(env, trauma_cubicle, rng.lognormvariate(*TRAUMA_CARE))
        else:
            yield from _visit(env, registration, rng.lognormvariate(*REGISTERING))
            yield from _visit(env, examination, max(0.5, rng.gauss(*EXAMINING)))
            if rng.random() < 0.6:
                yield from _visit(env, minor_cubicle, rng.lognormvariate(*MINOR_CARE))
        stays.append(env.now - arrived)

    def source() -> Process:
        while True:
            yield env.timeout(rng.expovariate(HOURLY[int(env.now / 60) % 18] / 60))
            env.process(patient())

    env.process(source())
    env.run(until=1140)
    return fmean(stays)


def treatment_centre(length: int, seed: int) -> float:
    rng = random.Random(seed)
    return fmean(_treatment_day(rng) for _ in range(length))


def _emergency_month(rng: random.Random) -> float:
    env, waits = simpy.Environment(), []
    nurses, scanner = simpy.PriorityResource(env, 2), simpy.Resource(env)
    doctors = simpy.PreemptiveResource(env, 4)

    def with_nurse(waiting_since: float, time: float) -> Process:
        with nurses.request(priority=waiting_since) as request:
            yield request
            yield env.timeout(time)

    def with_doctor(acuity: int, work: float, patience: float | None) -> Process:
        """Returns whether the patient stayed."""
        arrived, left, priority = env.now, work, float(acuity)
        while left > 0.0:
            with doctors.request(priority, preempt=priority == acuity) as request:
                try:
                    began = None
                    if patience is None or request.triggered:
                        yield request
                    elif request not in (yield request | env.timeout(patience)):
                        waits.append(patience)
                        return False
                    began = env.now
                    yield env.timeout(left)
                    left = 0.0
                except simpy.Interrupt:
                    left -= 0.0 if began is None else env.now - began
                    priority, patience = acuity - 0.5, None  # ahead of the same class
        waits.append(env.now - arrived - work)
        return True

    def patient(acuity: int) -> Process:
        if acuity != CRITICAL:
            yield from with_nurse(env.now, rng.triangular(0.05, 0.2, 0.1))
        work = rng.gammavariate(3, (0.9 if acuity == CRITICAL else 0.35) / 3)
        patience = rng.weibullvariate(3, 2) if acuity == MINOR else None
        stayed = yield from with_doctor(acuity, work, patience)
        if stayed and rng.random() < (0.1 if acuity == MINOR else 0.4):
            arrived = env.now
            with scanner.request() as request:
                yield request
                yield from with_nurse(arrived, rng.uniform(0.2, 0.4))
            yield from with_doctor(acuity, 0.1, None)

    def source() -> Process:
        while True:  # by thinning
            yield env.timeout(rng.expovariate(8.0))
            if 8.0 * rng.random() < ARRIVAL_RATES[int(env.now / 4) % 6]:
                u = rng.random()
                env.process(patient(CRITICAL if u < 0.1 else URGENT if u < 0.5 else MINOR))

    def nights_off() -> Process:
        while True:
            with doctors.request(priority=-1) as request:
                yield request
                yield env.timeout(8)
            yield env.timeout(16)

    for process in (nights_off(), nights_off(), source()):
        env.process(process)
    env.run(until=WARMUP)
    waits.clear()
    env.run(until=WARMUP + MONTH)
    return fmean(waits)


def emergency_department(length: int, seed: int) -> float:
    rng = random.Random(seed)
    return fmean(_emergency_month(rng) for _ in range(length))
