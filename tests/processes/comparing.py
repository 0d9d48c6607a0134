"""Random processes against the reference, and against the laws that every run must keep.

To try many: `PYTHONPATH=tests python -m processes.comparing FIRST LAST`.
"""

import csv
import re
import sys
import tempfile
import traceback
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
    if isinstance(outcome, float):
        waiting = [e for e in reference.inside if all(t.claim for t in e.thread.leaves())]
        since = [max(t.claim.since for t in e.thread.leaves()) for e in waiting if e.held]
        assert min(since, default=HORIZON) <= outcome * (1 + 1e-5), "the deadlock is not real"
        return "deadlock"
    expected = [row for row in reference.trail if row[2] >= spec.get("warmup", 0)]
    found = [row for row in trail if row[2] >= spec.get("warmup", 0)]
    for number, (row, wanted) in enumerate(zip(found, expected, strict=False)):
        assert row == wanted, f"row {number}: {row}, and not {wanted}"
    assert len(found) == len(expected)
    assert not reference.deadlocked(), "a deadlock was not reported"
    for name in spec["report"]:
        assert outcome[name] == pytest.approx(reference.counts[name], abs=1e-9), name
    return "stranded" if reference.inside else "drained"


def main(first, last, check="check_against_reference"):
    ends = Counter()
    for seed in range(int(first), int(last)):
        try:
            ends[globals()[check](seed)] += 1
        except Exception:
            ends["failed"] += 1
            print(f"seed {seed}:", *traceback.format_exc(-1).splitlines()[-3:], flush=True)
    print(dict(ends))
    return bool(ends["failed"])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
