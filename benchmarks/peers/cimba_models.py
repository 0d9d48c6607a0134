"""The workloads in cimba, in its fast style: standing processes that pass values through stores."""

from math import inf
from typing import Any

import cimba as cb
import numpy as np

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


def _answer(model: Any, seed: int, replications: int = 1, duration: float = inf) -> float:
    window = cb.Window(duration=duration)
    results = cb.Experiment(model, replications=replications, window=window, seed=seed).run(
        workers=1
    )
    return float(np.mean(results[model].answer))


class Queue(cb.Model):
    mean_gap: cb.Param[float] = 1.0
    mean_service: cb.Param[float] = 0.9
    customers: cb.Param[float] = inf
    closing: cb.Param[float] = inf
    line: cb.Store[float]
    count: int = 0
    total: float = 0.0
    answer: cb.Output[float]

    @cb.process
    def source(self):
        while self.count < self.customers:
            cb.hold(cb.random.exponential(self.mean_gap))
            if cb.now() >= self.closing:
                break
            self.count += 1
            self.line.put(cb.now())

    @cb.on_end
    def measure(self):
        self.answer = self.total / self.count


def _with_servers(count: int) -> type:
    def server(self):
        while True:
            arrived = self.line.get()
            self.total += cb.now() - arrived
            cb.hold(cb.random.exponential(self.mean_service))

    return type(f"Queue{count}", (Queue,), {"server": cb.process(copies=count)(server)})


Single, Bank, Hall = map(_with_servers, (1, 5, 100))


def mm1(length: int, seed: int) -> float:
    model = Single()
    model.customers = length
    return _answer(model, seed)


def many_servers(length: int, seed: int) -> float:
    model = Hall()
    model.customers, model.mean_gap, model.mean_service = length, 1 / 95, 1.0
    return _answer(model, seed)


def bank_day(length: int, seed: int) -> float:
    model = Bank()
    model.closing, model.mean_service = 480.0, 4.0
    return _answer(model, seed, replications=length)


class Inventory(cb.Model):
    months: cb.Param[float] = 1.0
    level: int = 60
    changed: float = 0.0
    cost: float = 0.0
    answer: cb.Output[float]

    @cb.function
    def change(self, amount: int) -> None:
        rate = self.level if self.level > 0 else -5 * self.level
        self.cost += rate * (cb.now() - self.changed)
        self.level += amount
        self.changed = cb.now()

    @cb.process
    def demands(self):
        while True:
            cb.hold(cb.random.exponential(0.1))
            u = cb.random.uniform(0.0, 6.0)
            self.change(-(1 + (u > 1) + (u > 3) + (u > 5)))

    @cb.process
    def reviews(self):
        while True:
            lag = 0.0
            if self.level < 20:
                amount, lag = 40 - self.level, cb.random.uniform(0.5, 1.0)
                self.cost += 32 + 3 * amount
                cb.hold(lag)
                self.change(amount)
            cb.hold(1.0 - lag)

    @cb.on_end
    def measure(self):
        self.change(0)
        self.answer = self.cost / self.months


def inventory(length: int, seed: int) -> float:
    model = Inventory()
    model.months = length
    return _answer(model, seed, duration=length)


class Station(cb.Model):
    line: cb.Store[float]
    following: cb.Ref["Station"]
    exit_share: cb.Param[float] = 0.0
    total: float = 0.0

    @cb.process
    def server(self):
        while True:
            arrived = self.line.get()
            cb.hold(cb.random.exponential(0.6))
            if self.exit_share > 0.0 and cb.random.bernoulli(self.exit_share):
                self.total += cb.now() - arrived
            else:
                self.following.line.put(arrived)


class Network(cb.Model):
    jobs: cb.Param[int] = 1
    stations: list[Station]
    answer: cb.Output[float]

    @cb.process
    def source(self):
        for _ in range(self.jobs):
            cb.hold(cb.random.exponential(1.0))
            self.stations[0].line.put(cb.now())

    @cb.on_end
    def measure(self):
        self.answer = self.stations[9].total / self.jobs


def network(length: int, seed: int) -> float:
    model, stations = Network(), [Station() for _ in range(10)]
    for index, station in enumerate(stations):
        station.following = stations[(index + 1) % 10]
    stations[9].exit_share = 0.8
    model.jobs, model.stations = length, stations
    return _answer(model, seed)


class CallCentre(cb.Model):
    """A caller is queued as the time at which they would hang up. An agent passes over those
    who have, which is cheaper than a timer for each and gives the same share."""

    closing: cb.Param[float] = 1.0
    line: cb.PriorityStore[float]
    calls: int = 0
    abandoned: int = 0
    answer: cb.Output[float]

    @cb.process
    def source(self):
        while True:
            cb.hold(cb.random.exponential(1 / 21))
            if cb.now() >= self.closing:
                break
            self.calls += 1
            urgent = 1 if cb.random.bernoulli(6 / 21) else 0
            self.line.put(cb.now() + cb.random.exponential(2.0), urgent)

    @cb.process(copies=20)
    def agent(self):
        while True:
            if self.line.get() < cb.now():
                self.abandoned += 1
            else:
                cb.hold(cb.random.exponential(1.0))

    @cb.on_end
    def measure(self):
        self.answer = self.abandoned / self.calls


def call_centre(length: int, seed: int) -> float:
    model = CallCentre()
    model.closing = length
    return _answer(model, seed)


class Timers(cb.Model):
    duration: cb.Param[float] = 1.0
    rings: int = 0
    answer: cb.Output[float]

    @cb.process
    def start(self):
        for _ in range(100_000):
            cb.schedule(self.ring, cb.random.exponential(1.0))

    @cb.event
    def ring(self):
        if cb.now() >= self.duration:
            cb.end_trial()  # a window ends processes, but not events
        else:
            self.rings += 1
            cb.schedule(self.ring, cb.random.exponential(1.0))

    @cb.on_end
    def measure(self):
        self.answer = self.rings / 100_000 / self.duration


def pending(length: int, seed: int) -> float:
    model = Timers()
    model.duration = length
    return _answer(model, seed)


class TreatmentCentre(cb.Model):
    """A patient is queued as the time at which they came."""

    triage: cb.Store[float]
    stabilisation: cb.Store[float]
    trauma_cubicle: cb.Store[float]
    registration: cb.Store[float]
    examination: cb.Store[float]
    minor_cubicle: cb.Store[float]
    completed: int = 0
    total: float = 0.0
    answer: cb.Output[float]

    @cb.function
    def leave(self, arrived: float) -> None:
        self.completed += 1
        self.total += cb.now() - arrived

    @cb.process
    def source(self):
        while True:
            cb.hold(cb.random.exponential(60 / HOURLY[int(cb.now() / 60) % 18]))
            self.triage.put(cb.now())

    @cb.process
    def sorting(self):
        while True:
            arrived = self.triage.get()
            cb.hold(cb.random.exponential(3.0))
            if cb.random.bernoulli(0.12):
                self.stabilisation.put(arrived)
            else:
                self.registration.put(arrived)

    @cb.process(copies=2)
    def stabilising(self):
        while True:
            arrived = self.stabilisation.get()
            cb.hold(cb.random.exponential(90.0))
            self.trauma_cubicle.put(arrived)

    @cb.process
    def trauma_care(self):
        while True:
            arrived = self.trauma_cubicle.get()
            cb.hold(cb.random.lognormal(TRAUMA_CARE[0], TRAUMA_CARE[1]))
            self.leave(arrived)

    @cb.process
    def registering(self):
        while True:
            arrived = self.registration.get()
            cb.hold(cb.random.lognormal(REGISTERING[0], REGISTERING[1]))
            self.examination.put(arrived)

    @cb.process(copies=3)
    def examining(self):
        while True:
            arrived = self.examination.get()
            cb.hold(max(0.5, cb.random.normal(EXAMINING[0], EXAMINING[1])))
            if cb.random.bernoulli(0.6):
                self.minor_cubicle.put(arrived)
            else:
                self.leave(arrived)

    @cb.process
    def minor_care(self):
        while True:
            arrived = self.minor_cubicle.get()
            cb.hold(cb.random.lognormal(MINOR_CARE[0], MINOR_CARE[1]))
            self.leave(arrived)

    @cb.on_end
    def measure(self):
        self.answer = self.total / self.completed


def treatment_centre(length: int, seed: int) -> float:
    return _answer(TreatmentCentre(), seed, replications=length, duration=1140.0)


SUCCESS, PATIENCE_ENDED = 0, 1  # what a wait returns


class EmergencyDepartment(cb.Model):
    """Each standing process takes one patient after another all the way through."""

    door: cb.Store[int]
    nurses: cb.Resource = cb.Resource(capacity=2)
    doctors: cb.Resource = cb.Resource(capacity=2)
    scanner: cb.Resource
    visits: int = 0
    total: float = 0.0
    answer: cb.Output[float]

    @cb.process
    def source(self):
        while True:  # by thinning
            cb.hold(cb.random.exponential(1 / 8))
            if cb.random.uniform(0.0, 8.0) < ARRIVAL_RATES[int(cb.now() / 4) % 6]:
                u = cb.random.uniform(0.0, 1.0)
                self.door.put(CRITICAL if u < 0.1 else URGENT if u < 0.5 else MINOR)

    @cb.process
    def roster(self):
        while True:
            cb.hold(8.0)
            self.doctors.set_capacity(4)
            cb.hold(16.0)
            self.doctors.set_capacity(2, mode="preempt")

    @cb.function
    def with_nurse(self, waiting_since: float, time: float) -> None:
        self.nurses.acquire(1, -int(1e6 * waiting_since))
        cb.hold(time)
        self.nurses.release()

    @cb.function
    def with_doctor(self, acuity: int, work: float, patience: float) -> bool:
        arrived, left, priority = cb.now(), work, 2 * (MINOR - acuity)
        if patience < inf:
            cb.this_process().timer_set(patience, PATIENCE_ENDED)
        stays = self.doctors.preempt(1, priority) != PATIENCE_ENDED
        if patience < inf:
            cb.this_process().timers_clear()
        if stays:
            began = cb.now()
            while cb.hold(left) != SUCCESS:
                left = max(0.0, left - (cb.now() - began))
                self.doctors.acquire(1, priority + 1)  # ahead of the same class
                began = cb.now()
            self.doctors.release()
        if cb.now() >= WARMUP:
            self.visits += 1
            self.total += cb.now() - arrived - work if stays else patience
        return stays

    @cb.process(copies=50)
    def patient(self):
        while True:
            acuity = self.door.get()
            if acuity != CRITICAL:
                self.with_nurse(cb.now(), cb.random.triangular(0.05, 0.1, 0.2))
            work = cb.random.gamma(3.0, (0.9 if acuity == CRITICAL else 0.35) / 3)
            patience = cb.random.weibull(2.0, 3.0) if acuity == MINOR else inf
            stayed = self.with_doctor(acuity, work, patience)
            if stayed and cb.random.bernoulli(0.1 if acuity == MINOR else 0.4):
                arrived = cb.now()
                self.scanner.acquire()
                self.with_nurse(arrived, cb.random.uniform(0.2, 0.4))
                self.scanner.release()
                self.with_doctor(acuity, 0.1, inf)

    @cb.on_end
    def measure(self):
        self.answer = self.total / self.visits


def emergency_department(length: int, seed: int) -> float:
    model = EmergencyDepartment()
    return _answer(model, seed, replications=length, duration=WARMUP + MONTH)
