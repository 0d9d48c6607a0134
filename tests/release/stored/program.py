"""A program on the Python API of the first release. It prints its answers as JSON."""

import json
import sys

import nextevent

engine = sys.argv[1]
answers = {}

queue = nextevent.load("specs/mm1.yaml")
answers["model"] = [queue.name, queue.parameters, queue.scenarios, queue.warnings]
short = {"parameters": {"customers": 200}, "engine": engine}

results = queue.run(replications=12, seed=7, confidence=0.9, **short)
delay = results["average_delay"]
answers["run"] = [delay.mean, delay.half_width, *delay.interval, *delay.values]
answers["errors"] = [delay.standard_error, delay.relative_error]
answers["table"] = results.to_numpy().tolist()

precise = queue.run(precision="10%", measures="average_delay", **short)
answers["precision"] = [
    precise.scenarios[0].replications,
    precise["average_delay"].mean,
]

for name, option in {
    "antithetic": {"antithetic": True},
    "controls": {"controls": True},
    "strata": {"stratify": "service", "strata": 4},
}.items():
    delay = queue.run(replications=40, **option, **short)["average_delay"]
    answers[name] = [delay.mean, delay.half_width]

for name, option in {
    "warmup": {"warmup": 100, "length": 2000},
    "batches": {"batches": 10, "length": 20000},
}.items():
    delay = queue.run(measures="average_delay", engine=engine, **option)[
        "average_delay"
    ]
    answers[name] = [delay.mean, delay.half_width]

textbook = queue.run(generator="pmmlcg", replications=2, engine=engine)
answers["textbook"] = list(textbook["end_time"].values)

comparison = queue.compare(
    sweep={"mean_service": [0.5, 0.6]}, measures="average_delay", **short
)
answers["compare"] = [
    [d.a, d.b, d.measure, d.mean, d.half_width, d.resolved]
    for d in comparison.differences
]

choice = nextevent.select(
    "generated/inventory.py",
    scenarios=["s20_S40", "s20_S60", "s60_S80"],
    minimize="total",
    delta=2,
    engine=engine,
)
answers["select"] = [choice.best, choice.guaranteed]

observed = nextevent.analyze({"wait": [1.5, 1.7, 1.2, 2.3, 2.0]}, confidence=0.9)
answers["analyze"] = [observed["wait"].mean, observed["wait"].half_width]

try:
    queue.run(parameters={"mean_service": -1})
except nextevent.UsageError as error:
    answers["refusal"] = isinstance(error, nextevent.NexteventError)

print(json.dumps(answers))
