"""The workloads as nextevent runs them. A contender maps (length, seed) to one answer."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import nextevent

HERE = Path(__file__).parent
SPECS = HERE.parent / "specs"


def ring_of_stations(count: int) -> str:
    """Stations in a row, with a fifth of the jobs sent round again."""
    lines = ["nextevent: 1", f"name: ring_{count}", "parameters: {length: 1000}", "distributions:"]
    lines += ["  gap: {exponential: {mean: 1}}"]
    lines += [f"  work_{k}: {{exponential: {{mean: 0.6}}}}" for k in range(count)]
    lines += ["sources:", "  jobs: {every: gap(), limit: length, to: station_0}", "stations:"]
    routes = [*(f"station_{k}" for k in range(1, count)), "{station_0: 0.2, exit: 0.8}"]
    lines += [f"  station_{k}: {{service: work_{k}(), to: {to}}}" for k, to in enumerate(routes)]
    return "\n".join([*lines, "report:", "  answer: jobs.time_in_system.mean", ""])


@dataclass
class Workload:
    name: str  # of the function in each module of peers/
    title: str
    unit: str
    spec: Callable[[], str]
    length: int  # for SimPy, about a second's work
    length_parameter: str | None = "length"  # None: the length is a number of replications
    measure: str = "answer"
    options: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def model(self) -> nextevent.Model:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.yaml")
            path.write_text(self.spec(), encoding="utf-8")
            return nextevent.load(path)

    def run(
        self, engine: str, length: int, seed: int, workers: int = 1, **parameters: Any
    ) -> nextevent.ScenarioResult:
        parameters |= self.options.get("parameters", {})
        if self.length_parameter:
            parameters[self.length_parameter] = length
        return self.model.run(
            **{**self.options, "parameters": parameters},
            replications=1 if self.length_parameter else length,
            engine=engine,
            seed=seed,
            workers=workers,
        ).scenarios[0]

    def answer(self, engine: str, length: int, seed: int) -> float:
        return float(self.run(engine, length, seed)[self.measure].values.mean())


def _file(path: Path) -> Callable[[], str]:
    return lambda: path.read_text(encoding="utf-8")


WORKLOADS = {
    workload.name: workload
    for workload in (
        Workload(
            "mm1",
            "M/M/1, load 0.9",
            "customers",
            _file(SPECS / "mm1.yaml"),
            60_000,
            "customers",
            "average_delay",
            {"parameters": {"mean_service": 0.9}},
        ),
        Workload(
            "many_servers",
            "M/M/100, load 0.95",
            "customers",
            _file(HERE / "models/many_servers.yaml"),
            50_000,
        ),
        Workload(
            "inventory",
            "(s, S) inventory",
            "months",
            _file(SPECS / "inventory.yaml"),
            30_000,
            "months",
            "total",
            {"scenarios": "s20_S40"},
        ),
        Workload(
            "network", "10 stations with feedback", "jobs", lambda: ring_of_stations(10), 6_000
        ),
        Workload(
            "call_centre", "call centre", "minutes", _file(HERE / "models/call_centre.yaml"), 1_500
        ),
        Workload(
            "pending", "100,000 pending events", "rounds", _file(HERE / "models/pending.yaml"), 4
        ),
        Workload(
            "bank_day",
            "bank days",
            "days",
            _file(SPECS / "bank_day.yaml"),
            100,
            None,
            "average_delay",
        ),
        Workload(
            "treatment_centre",
            "treatment centre",
            "days",
            _file(HERE / "models/treatment_centre.yaml"),
            80,
            None,
            "time_in_system",
        ),
        Workload(
            "emergency_department",
            "emergency department",
            "months",
            _file(SPECS / "emergency_department.yaml"),
            3,
            None,
            "doctor.Wq",
        ),
        *(
            Workload(name, title, unit, _file(HERE / f"models/{name}.yaml"), length)
            for name, title, unit, length in (
                ("mm1_process", "M/M/1 as a process", "customers", 60_000),
                ("job_shop", "job shop as a process", "jobs", 20_000),
                ("ward", "ward with a fork and patience", "patients", 15_000),
                ("kanban", "kanban with two stocks", "orders", 40_000),
            )
        ),
    )
}
