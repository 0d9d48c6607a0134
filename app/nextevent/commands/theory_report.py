"""The answer of `nextevent theory`: first as JSON's data, then from that as text."""

import argparse
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import asdict
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextevent.commands.plain_text import Cell, columns
from nextevent_analysis.theory import Queue, Solution, Staffing, load_intervals

_MEANINGS = {
    "L": "mean number present",
    "Lq": "mean number waiting",
    "W": "mean time from arrival to leaving, of those admitted",
    "Wq": "mean wait, of those admitted",
    "utilization": "share of the servers' time spent serving",
    "blocked_share": "share of the servers' time spent blocked",
    "p_empty": "share of the time with nobody present",
    "p_all_busy": "share of the time with every server busy",
    "p_wait": "share of all arrivals who wait",
    "p_wait_admitted": "share of those admitted who wait",
    "p_reject": "share of all arrivals who find no room, or balk",
    "p_abandon": "share of all arrivals who give up",
    "Wq_served": "mean wait, of those served",
    "throughput": "customers served per unit of time",
}
_SHOWN_STATES = 21
_LISTED_STATES = 10_000
_WAIT_MULTIPLES = (0.5, 1, 2, 4)
_TAIL_NEEDS = "that needs FIFO, no blocking and the whole distribution of the times; simulate it"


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
    if solution.blocked_share:
        answer["measures"]["blocked_share"] = solution.blocked_share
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
        if not (times or arguments.sweep) and measures.Wq and measures.p_wait_admitted:
            typical = float(f"{measures.Wq / measures.p_wait_admitted:.1g}")
            times = [typical * multiple for multiple in _WAIT_MULTIPLES]
        answer["wait_tail"] = [
            {"time": time, "probability": solution.wait_tail(time)} for time in times
        ]
    elif arguments.wait:
        answer["warnings"].append(f"theory gives no tail of the wait for this model: {_TAIL_NEEDS}")
    if (tail := solution.sojourn_tail) and arguments.sojourn:
        answer["sojourn_tail"] = [{"time": t, "probability": tail(t)} for t in arguments.sojourn]
    elif arguments.sojourn:
        answer["warnings"].append(f"theory gives no tail of the time in this system: {_TAIL_NEEDS}")
    return answer


def describe_intervals(queue: Queue, arguments: argparse.Namespace) -> dict[str, Any]:
    """An end at which the station would be unstable is None."""
    gaps, services = arguments.observations[0], arguments.observations[-1]
    confidence = arguments.confidence or 0.95
    found = load_intervals(queue, gaps, services, confidence)
    ends = {name: [end if end < inf else None for end in pair] for name, pair in found.items()}
    about = {"gaps": gaps, "services": services, "confidence": confidence}
    return {**about, "estimated_load": queue.load, **ends}


def held_fixed(queue: Queue, keep_room: bool) -> str:
    """What stays the same while the number of servers is chosen."""
    of = " of each member" if queue.population else ""
    parts = [f"the arrival rate{of} ({queue.arrival_rate:g})"]
    parts.append(f"each server's rate ({queue.service_rate:g})")
    if queue.population:
        parts.append(f"the population ({queue.population})")
    if queue.abandonment_rate:
        parts.append(f"the mean patience ({1 / queue.abandonment_rate:g})")
    if queue.capacity and keep_room:
        parts.append(f"the places to wait ({queue.capacity - (queue.servers or 0)})")
    elif queue.capacity:
        parts.append(f"the capacity ({queue.capacity}, so each server takes a place to wait)")
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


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
    time: float, initial: int, probabilities: NDArray[np.float64], levels: Iterable[int]
) -> dict[str, Any]:
    return {
        "time": time,
        "initial": initial,
        "L": float(probabilities @ np.arange(len(probabilities))),
        "probabilities": probabilities.tolist(),
        "more_than": [{"n": n, "probability": float(probabilities[n + 1 :].sum())} for n in levels],
    }


def tails(answer: dict[str, Any]) -> dict[str, float]:
    points = [
        *((f"P(wait > {p['time']:g})", p) for p in answer.get("wait_tail", ())),
        *((f"P(time in system > {p['time']:g})", p) for p in answer.get("sojourn_tail", ())),
        *((f"P(more than {p['n']} present)", p) for p in answer.get("more_than", ())),
    ]
    for moment in answer.get("transient", ()):
        at = f"at time {moment['time']:g}"
        points += [(f"P(more than {p['n']} present {at})", p) for p in moment["more_than"]]
    return {name: point["probability"] for name, point in points}


def as_text(answer: dict[str, Any]) -> str:
    sections = []
    if answer["measures"]:
        label = "exact" if answer["exact"] else "an approximation, not exact"
        if (equations := answer.get("equations")) and equations["cut"]:
            label = "exact but for a cut"
        if answer["model"]:
            sections.append(f"{answer['model']}: steady state, {label} ({answer['method']})")
        if equations and equations["cut"]:
            sections.append(
                f"  The least likely states are cut off: {equations['cut_share']:.1g} of the "
                "events would lead to them.\n  The last states to be added moved no mean or flow "
                f"by more than {equations['last_change']:.1g} of its size."
            )
        sections.append(_measures(answer["measures"], "stations" in answer))
    if chances := tails(answer):
        sections.append(columns(chances.items()))
    if "intervals" in answer:
        sections.append(_intervals(answer["intervals"], answer["measures"] or {}))
    if "probabilities" in answer or "transient" in answer:
        sections.append(_probabilities(answer))
    if "costs" in answer:
        sections.append(_staffing(answer["costs"], answer["best"]))
    if "fewest_servers" in answer:
        sections.append(
            f"The fewest servers that keep Wq within {answer['max_wait']:g}: "
            f"{answer['fewest_servers']}"
        )
    if "held_fixed" in answer:
        sections.append(f"Held fixed as the servers vary: {answer['held_fixed']}.")
    return "\n\n".join(sections)


def _intervals(found: dict[str, Any], measures: dict[str, float | None]) -> str:
    estimates = {"load": found["estimated_load"], **measures}
    rows: list[list[Cell]] = [["", "estimate", "from", "to"]]
    for name in filter(found.__contains__, ("load", "L", "Lq")):
        values = estimates.get(name), *found[name]
        rows.append([name, *("unbounded" if value is None else value for value in values)])
    return (
        f"{100 * found['confidence']:g}% intervals, if the rates come from {found['gaps']:,} "
        f"gaps and {found['services']:,} service times\n{columns(rows)}"
    )


def _measures(measures: dict[str, float | None], is_whole_network: bool) -> str:
    hidden = set()
    if not measures.get("p_abandon"):
        hidden |= {"p_abandon", "Wq_served"}
    if not measures["p_reject"]:
        hidden.add("p_wait_admitted")
    shown = [name for name in _MEANINGS if name in measures and name not in hidden]
    text = columns(
        (name, measures[name], _MEANINGS[name]) for name in shown if measures[name] is not None
    )
    missing = [] if is_whole_network else [name for name in shown if measures[name] is None]
    return text + (f"\n  (theory has no value for {', '.join(missing)})" if missing else "")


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
