"""Random processes against the reference, and against the laws that every run must keep.

To try many: `PYTHONPATH=tests python -m processes.comparing FIRST LAST`.
"""

import csv
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pytest
import yaml

import nextevent
from processes.random_processes import Writer
from processes.reference import Reference
from support import compiled, means

HORIZON = 150
OF_WAITS = ("wait.sum", "served", "abandoned")
OF_POOLS = (*OF_WAITS, "in_service.sum", "queue_length.sum")
OF_STOCKS = (*OF_WAITS, "level.sum", "taken", "added")
OF_PROCESSES = ("started", "completed", "lost", "time.sum")


def as_text(spec):
    return yaml.safe_dump(spec, sort_keys=False, default_flow_style=None, width=100)


def model_of(spec):
    found = compiled(as_text(spec))
    return nextevent.Model(found.definition(), found)


def plain_spec(seed):
    spec = Writer(seed, has_ties=seed % 2 == 1).spec()
    parts = {"pools": OF_POOLS, "stocks": OF_STOCKS, "processes": OF_PROCESSES}
    names = [f"{n}.{member}" for part in parts for n in spec[part] for member in parts[part]]
    spec["parameters"]["horizon"] = HORIZON
    return spec | {"report": {name: name for name in names}}


def trail_of(model, engine):
    """The rows of a run, and its measures or else the time of its deadlock."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "trail.csv"
        try:
            outcome = means(model.run(engine=engine, records=file))
        except nextevent.RunError as error:
            if "no deadlock" not in str(error):
                raise
            return [], float(re.search(r"at time ([-+.e\d]*\d)", str(error))[1])
        rows = csv.DictReader(file.read_text(encoding="utf-8").splitlines())
        return [
            tuple(float(row[k]) for k in ("who", "place", "time", "value")) for row in rows
        ], outcome


def check_against_reference(seed, engine="python"):
    """Returns how the run ended."""
    spec = plain_spec(seed)
    trail, outcome = trail_of(model_of(spec), engine)
    reference = Reference(spec).run(HORIZON)
    first, last = spec.get("warmup", 0), reference.settled_until
    if isinstance(outcome, float):
        if outcome >= last:
            return "an open tie"
        waiting = [e for e in reference.inside if all(t.claim for t in e.thread.leaves())]
        since = [max(t.claim.since for t in e.thread.leaves()) for e in waiting if e.held]
        assert min(since, default=HORIZON) <= outcome * (1 + 1e-5), "the deadlock is not real"
        return "deadlock"
    expected = [row for row in reference.trail if first <= row[2] < last]
    found = [row for row in trail if first <= row[2] < last]
    for number, (row, wanted) in enumerate(zip(found, expected, strict=False)):
        assert row == wanted, f"row {number}: {row}, and not {wanted}"
    assert len(found) == len(expected)
    if last < HORIZON:
        return "an open tie"
    assert not reference.deadlocked(), "a deadlock was not reported"
    for name in spec["report"]:
        assert outcome[name] == pytest.approx(reference.counts[name], abs=1e-9), name
    return "stranded" if reference.inside else "drained"


def with_laws(spec):
    """It has no `stop`, so it must drain. Each measure of its report must then be 0."""
    del spec["stop"]
    spec.pop("warmup", None)
    places = {part: list(spec[part]) for part in ("pools", "processes", "stations", "sources")}
    inside = " + ".join(f"{name}.inside" for name in places["sources"])
    spec["invariants"] = ["0 <= tank.level <= tank.capacity"]
    spec["invariants"] += [f"{name}.busy >= 0 and {name}.waiting >= 0" for name in places["pools"]]
    always, drained = {}, {}
    crews = {node.get("needs") for node in nodes(spec) if "uptime" in node}
    for name in (name for name in places["pools"] if name not in crews):  # a repair may go on
        drained[f"{name} is free"] = f"{name}.busy + {name}.waiting"
        if not any(is_shared_wait(name, node) for node in nodes(spec)):
            drained[f"Little at {name}"] = f"{name}.queue_length.sum - {name}.wait.sum"
    for name in places["processes"]:
        always[name] = f"{name}.started - {name}.completed - {name}.lost - {name}.inside"
        drained[f"{name} is empty"] = f"{name}.inside"
    for name in places["sources"]:
        always[name] = f"{name}.created - {name}.completed - {name}.lost - {name}.inside"
    for name in places["stations"]:
        gone = f"{name}.served + {name}.rejected + {name}.abandoned"
        always[name] = f"{name}.arrived - ({gone}) - {name}.present"
    for name in {node["name"] for node in nodes(spec["processes"]) if "name" in node}:
        drained[f"{name} is empty"] = f"{name}.inside + {name}.waiting"
        drained[f"Little at {name}"] = f"{name}.queue_length.sum - {name}.wait.sum"
    drained["Little at tank"] = "tank.queue_length.sum - tank.wait.sum"
    if not any("tank.level" in node for node in nodes(spec)):
        always["stock"] = "3 + tank.added - tank.taken - tank.level"
    present = " + ".join(f"{name}.present" for name in places["stations"])
    report = {"left": f"{inside} + {present}", "done": inside.replace("inside", "completed")}
    report |= {f"law: {name}": law for name, law in always.items()}
    report |= {f"law: {name}.": f"({law}) if left == 0 else 0" for name, law in drained.items()}
    return spec | {"report": report}


def nodes(tree):
    if isinstance(tree, dict):
        yield tree
    for inner in (
        tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ()
    ):
        yield from nodes(inner)


def is_shared_wait(pool, node):
    """A claim with a choice waits at each pool, and its wait counts at one."""
    return isinstance(node.get("any"), list) and re.search(rf"'{pool}\b", str(node["any"]))


def outcome_of(model, engine="python"):
    try:
        return means(model.run(engine=engine, max_steps=100_000, max_events=100_000))
    except nextevent.RunError as error:
        if "no deadlock" not in str(error):
            raise
        return None


def check_laws(seed):
    """Of a wide spec. Returns how the run ended."""
    spec = with_laws(Writer(seed, is_wide=True, has_ties=seed % 2 == 1).spec())
    if (outcome := outcome_of(model_of(spec))) is None:
        return "deadlock"
    broken = {k: v for k, v in outcome.items() if k.startswith("law") and abs(v) > 1e-6}
    assert not broken, broken
    if outcome["left"]:
        later = outcome_of(model_of(spec | {"stop": {"at": 3000}}))
        assert later and later["done"] == outcome["done"], "it ended before it had drained"
    return "stranded" if outcome["left"] else "drained"


def main(first, last, check="check_against_reference"):
    ends = Counter()
    for seed in range(int(first), int(last)):
        try:
            ends[globals()[check](seed)] += 1
        except Exception as error:
            ends["failed"] += 1
            print(f"seed {seed}:", repr(error)[:400], flush=True)
    print(dict(ends))
    return bool(ends["failed"])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
