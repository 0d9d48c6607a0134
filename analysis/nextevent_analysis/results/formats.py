"""Results as text, JSON, CSV or Markdown."""

import csv
import io
import re
from collections.abc import Callable

from nextevent_analysis.results.records import Records
from nextevent_analysis.results.run import Results
from nextevent_analysis.results.tables import Table, markdown_text
from nextevent_runtime.errors import printable
from nextevent_runtime.program import formatting, report


def as_csv(results: Results) -> str:
    """The runtime's columns. Any other finding is a row or a column more."""
    lines = list(csv.reader(io.StringIO(report.as_csv(results), newline="")))
    rows: Records = [dict(zip(lines[0], line, strict=True)) for line in lines[1:]]
    common = {"confidence": results.confidence, "seed": results.seed if results.engine else None}
    estimates = [(s, e) for s in results.scenarios for e in s.measures.values()]
    for row, (s, estimate) in zip(rows, estimates, strict=True):
        row |= common | {"confidence": estimate.confidence} | ({"seed": s.seed} if s.seed else {})
        if outcomes := getattr(results, "outcomes", None):
            row["outcome"] = outcomes[s.name]
    more: Records = [
        {"scenario": d.a, "measure": d.measure, "mean": d.mean, "half_width": d.half_width}
        | {"minus": d.b, "resolved": str(d.resolved).lower()}
        for d in getattr(results, "differences", [])
    ]
    for s in results.scenarios:
        shares = [(f"P({p.condition})", *p[1:]) for p in s.probabilities]
        shares += [(f"quantile({q.measure}, {q.level:g})", *q[2:]) for q in s.quantiles]
        headers = "measure", "mean", "low", "high", "replications"
        more += [{"scenario": s.name} | dict(zip(headers, share, strict=True)) for share in shares]
    for row in more:
        rows.append(
            common
            | {k: formatting.csv_text(v) if isinstance(v, str) else v for k, v in row.items()}
        )
    output = io.StringIO()
    columns = list(dict.fromkeys([*lines[0], *(key for row in rows for key in row)]))
    writer = csv.DictWriter(output, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return output.getvalue().removesuffix("\n")


def as_markdown(results: Results) -> str:
    """The answer first, and the warnings with it, since they would not be pasted along."""
    parts = [*map(markdown_text, results.paragraphs), *map(Table.as_markdown, results.tables())]
    parts += [f"> Warning: {markdown_text(warning)}" for warning in results.warnings]
    parts.append(markdown_text(results.heading))
    if results.command:
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", results.command))])
        parts.append(f"{fence}sh\n{printable(results.command)}\n{fence}")
    return "\n\n".join(parts)


FORMATS: dict[str, Callable[[Results], str]] = {
    "text": str,
    "json": report.as_json,
    "csv": as_csv,
    "markdown": as_markdown,
}
