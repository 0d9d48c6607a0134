"""The answer of `nextevent theory`: first as JSON's data, then from that as text."""

import argparse
from bisect import bisect_left
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextevent.commands.plain_text import Cell, columns
from nextevent_analysis.theory import Solution, Staffing

_MEANINGS = {
    "L": "mean number present",
    "Lq": "mean number waiting",
    "W": "mean time from arrival to leaving, of those admitted",
    "Wq": "mean wait, of those admitted",
    "utilization": "share of the servers' time spent serving",
    "p_empty": "share of the time with nobody present",
    "p_all_busy": "share of the time with every server busy",
    "p_wait": "share of all arrivals who wait",
    "p_wait_admitted": "share of those admitted who wait",
    "p_reject": "share of all arrivals who find no room",
    "p_abandon": "share of all arrivals who give up",
    "Wq_served": "mean wait, of those served",
    "throughput": "customers served per unit of time",
}
_SHOWN_STATES = 21
_LISTED_STATES = 10_000
_WAIT_MULTIPLES = (0.5, 1, 2, 4)


def describe(
    solution: Solution, most_present: int | None, arguments: argparse.Namespace
) -> dict[str, Any]:
    measures = solution.measures
    answer: dict[str, Any] = {
        "exact": solution.exact,
        "method": solution.method,
        "measures": asdict(measures),
        "warnings": [],
    }
    if solution.probabilities and (more_than := solution.more_than):
        last = arguments.states
        if last is None:
            states = range(min(most_present or _LISTED_STATES, _LISTED_STATES))
            last = bisect_left(states, True, key=lambda n: more_than(n) < 1e-12)
        answer["probabilities"] = solution.probabilities(last + 1).tolist()
        answer["states"] = arguments.states
        answer["more_than"] = [
            {"n": n, "probability": more_than(n)} for n in arguments.more_than or ()
        ]
    elif arguments.states is not None or arguments.more_than:
        answer["warnings"].append("theory gives no P(n) for this model; simulate it")

    if solution.wait_tail:
        times = arguments.wait or []
        if not times and measures.Wq and measures.p_wait_admitted:
            typical = float(f"{measures.Wq / measures.p_wait_admitted:.1g}")
            times = [typical * multiple for multiple in _WAIT_MULTIPLES]
        answer["wait_tail"] = [
            {"time": time, "probability": solution.wait_tail(time)} for time in times
        ]
    elif arguments.wait:
        answer["warnings"].append(
            "theory gives no tail of the wait for this model: that needs FIFO and the "
            "whole distribution of the times; simulate it"
        )
    return answer


def describe_staffing(row: Staffing, priced: bool) -> dict[str, Any]:
    if row.measures is None:
        return {"servers": row.servers, "stable": False}
    costs = ("server_cost", "waiting_cost", "lost_cost", "cost") if priced else ()
    return {
        "servers": row.servers,
        "stable": True,
        "measures": asdict(row.measures),
        **{name: getattr(row, name) for name in costs},
    }


def describe_moment(
    time: float, initial: int, probabilities: NDArray[np.float64]
) -> dict[str, Any]:
    return {
        "time": time,
        "initial": initial,
        "L": float(probabilities @ np.arange(len(probabilities))),
        "probabilities": probabilities.tolist(),
    }


def as_text(answer: dict[str, Any]) -> str:
    sections = []
    if answer["measures"]:
        label = "exact" if answer["exact"] else "an approximation, not exact"
        sections.append(f"{answer['model']}: steady state, {label} ({answer['method']})")
        sections.append(_measures(answer["measures"]))
    tails = [
        *((f"P(wait > {p['time']:g})", p) for p in answer.get("wait_tail", ())),
        *((f"P(more than {p['n']} present)", p) for p in answer.get("more_than", ())),
    ]
    if tails:
        sections.append(columns((name, point["probability"]) for name, point in tails))
    if "probabilities" in answer or "transient" in answer:
        sections.append(_probabilities(answer))
    if "costs" in answer:
        sections.append(_staffing(answer["costs"], answer["best"]))
    if "fewest_servers" in answer:
        sections.append(
            f"The fewest servers that keep Wq within {answer['max_wait']:g}: "
            f"{answer['fewest_servers']}"
        )
    return "\n\n".join(sections)


def _measures(measures: dict[str, float | None]) -> str:
    hidden = set()
    if not measures.get("p_abandon"):
        hidden |= {"p_abandon", "Wq_served"}
    if not measures["p_reject"]:
        hidden.add("p_wait_admitted")
    return columns(
        (name, measures[name], meaning)
        for name, meaning in _MEANINGS.items()
        if measures.get(name) is not None and name not in hidden
    )


def _probabilities(answer: dict[str, Any]) -> str:
    moments = answer.get("transient", [])
    series = [(f"P(n, {m['time']:g})", m["probabilities"], m["L"]) for m in moments]
    if "probabilities" in answer:
        series.append(("P(n)", answer["probabilities"], answer["measures"]["L"]))
    peaks = np.zeros(max(len(listed) for _, listed, _ in series))
    for _, listed, _ in series:
        peaks[: len(listed)] = np.maximum(peaks[: len(listed)], listed)
    if (last := answer.get("states")) is not None:
        states = list(range(last + 1))
    else:
        likeliest = np.argsort(-peaks, kind="stable")[:_SHOWN_STATES].tolist()
        states = sorted(n for n in likeliest if peaks[n] > 1e-6 * peaks.max())
    rows: list[list[Cell]] = [["n", *(title for title, _, _ in series)]]
    rows += [[n, *(p[n] if n < len(p) else 0 for _, p, _ in series)] for n in states]
    if moments:
        rows.append(["mean", *(mean for _, _, mean in series)])
    more = "\n  (the likeliest states; --states N lists 0 to N)"
    return columns(rows) + (more if last is None and len(states) < len(peaks) else "")


def _staffing(table: list[dict[str, Any]], best: int | None) -> str:
    stable = [row for row in table if row["stable"]]
    losses = [
        name for name in ("p_reject", "p_abandon") if any(row["measures"][name] for row in stable)
    ]
    measures = ["L", "Lq", "Wq", "utilization", *losses]
    costs = [
        name
        for name in ("server_cost", "waiting_cost", "lost_cost", "cost")
        if any(row.get(name) for row in stable)
    ]
    rows: list[list[Cell]] = [["servers", *measures, *costs, ""]]
    for row in table:
        if row["stable"]:
            cells = [row["measures"][name] for name in measures]
            cells += [row[name] if row[name] < 1 else f"{row[name]:.2f}" for name in costs]
            rows.append([row["servers"], *cells, "<- best" if row["servers"] == best else ""])
        else:
            rows.append([row["servers"], *[None] * len(measures + costs), "unstable"])
    return columns(rows)
