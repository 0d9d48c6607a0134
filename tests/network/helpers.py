"""Running small networks, and reading back their visits."""

import csv
import tempfile
from itertools import pairwise
from pathlib import Path

import yaml

from support import means, model


def spec(**parts):
    return yaml.safe_dump({"nextevent": 1, **parts}, sort_keys=False)


def replayed(values):
    return {"sequence": {"values": [float(value) for value in values]}}


def scripted(arrivals, stations, *, distributions=None, **parts):
    """Entities come at given times to the first station, each with its own attributes.

    `arrivals` holds a time, or a time and a dict of attributes, for each.
    """
    arrivals = [a if isinstance(a, tuple) else (a, {}) for a in arrivals]
    times = [0, *(time for time, _ in arrivals)]
    drawn = {"gap": replayed(b - a for a, b in pairwise(times))}
    for name in arrivals[0][1]:
        drawn[f"next_{name}"] = replayed(given[name] for _, given in arrivals)
    source = {
        "every": "gap()",
        "limit": len(arrivals),
        "attributes": {name: f"next_{name}()" for name in arrivals[0][1]},
        "to": parts.pop("to", next(iter(stations))),
    }
    return spec(
        distributions=drawn | (distributions or {}),
        sources={"s": source},
        stations=stations,
        record_visits=True,
        **parts,
    )


def _cell(text):
    try:
        return float(text)
    except ValueError:
        return text


class Outcome(dict):
    """The measures of a run, and its visits in order of entity and time."""

    def __init__(self, text, **options):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "visits.csv"
            super().__init__(means(model(text).run(engine="python", records=file, **options)))
            rows = csv.DictReader(file.read_text(encoding="utf-8").splitlines())
        self.visits = [{key: _cell(cell) for key, cell in row.items()} for row in rows]
        self.visits.sort(key=lambda visit: (visit["entity"], visit["left"]))

    def column(self, name, station=None):
        return [visit[name] for visit in self.visits if station in (None, visit["station"])]
