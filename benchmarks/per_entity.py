"""Measure what `per_entity` gains: how many replications by order one by entity is worth.

    python benchmarks/per_entity.py [-n 4000]

That is the ratio of the variances of a paired difference. The table is Markdown, as it stands in
docs/variance-reduction.md.
"""

import argparse
import tempfile
from pathlib import Path

import nextevent

SPEC = Path(__file__).parent / "models" / "two_kinds.yaml"
CHANGES = {
    "1 clerk to 2": {"clerks": [1, 2]},
    "3 agents to 4": {"agents": [3, 4]},
    "short jobs first": {"long_last": [0, 1]},
    "mean gap of long jobs from 6 to 5": {"long_gap": [6, 5]},
    "mean patience from 60 to 30": {"patience": [60, 30]},
    "mean patience from 2 to 3": {"patience": [2, 3]},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("-n", type=int, default=4000)
    count = parser.parse_args().n
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / SPEC.name
        plain.write_text(SPEC.read_text("utf-8").replace(", per_entity: true", ""), "utf-8")
        models = nextevent.load(plain), nextevent.load(SPEC)
    print("| change | a replication by entity is worth |\n|:--|--:|")
    for change, sweep in CHANGES.items():
        options = {"sweep": sweep, "measures": "wait", "replications": count, "engine": "native"}
        by_order, by_entity = (model.compare(**options).differences[0] for model in models)
        print(f"| {change} | {(by_order.half_width / by_entity.half_width) ** 2:.1f} |")


if __name__ == "__main__":
    main()
