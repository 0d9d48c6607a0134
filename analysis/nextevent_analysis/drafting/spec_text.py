"""A draft as the text of a spec, with comments that say what was assumed."""

import textwrap
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import groupby

from nextevent_analysis.drafting.draft import Draft, Source
from nextevent_analysis.drafting.routes import EXIT, Shares
from nextevent_analysis.drafting.staffing import Staffing
from nextevent_analysis.drafting.stations import Station
from nextevent_analysis.drafting.visits import Outcome
from nextevent_analysis.fitting import Choice, entry
from nextevent_analysis.fitting.snippet import flow, rounded, wrapped

Identifiers = Callable[[Iterable[str], str, Collection[str]], list[str]]

_WIDTH = 88
# In a route, these keys would not be taken for stations.
_ROUTE_WORDS = ("to", "set", "shortest", "round_robin", "lost", "y", "n")
_ROUTE_KEYS = {
    Outcome.SERVED: "to",
    Outcome.ABANDONED: "abandoned_to",
    Outcome.REJECTED: "rejected_to",
}


def comment(text: str, indent: int = 0, mark: str = "") -> list[str]:
    """Any text stays a comment, whatever line breaks it has."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    start = " " * indent + "# "
    return textwrap.wrap(
        printable,
        _WIDTH,
        initial_indent=start + mark,
        subsequent_indent=start + " " * len(mark),
        break_on_hyphens=False,
    )


class SpecText:
    """`identifiers` makes distinct legal names of any texts."""

    def __init__(self, draft: Draft, identifiers: Identifiers) -> None:
        self.draft, self._identifiers = draft, identifiers
        self._taken = set(_ROUTE_WORDS)
        self.stations = identifiers(draft.log.activities, "activity", self._taken)
        self._taken.update(self.stations)
        self.sources = [self._name(source.label) for source in draft.sources]
        self._pools = [self._name("staff") for _ in draft.pools]
        self._transfers = {
            code: self._name(f"before_{self.stations[code]}")
            for code, station in enumerate(draft.stations)
            if station.transfer
        }
        self._parameters: list[str] = []
        self._distributions: list[str] = []
        parts = ["sources:"]
        for name, source in zip(self.sources, draft.sources, strict=True):
            parts += self._source(name, source)
        if draft.pools:
            parts += ["", "pools:"]
        for name, pool in zip(self._pools, draft.pools, strict=True):
            remark = "The same people work at several activities, and cases wait when all are busy."
            parts += [f"  {name}:", *comment(remark, 4), *self._staff(name, pool, "size")]
        parts += ["", "stations:"]
        for code, station in enumerate(draft.stations):
            parts += self._transfer(code, station) + self._station(code, station)
        parameters = ["parameters:", *self._parameters, ""] if self._parameters else []
        distributions = ["", "distributions:", *self._distributions] if self._distributions else []
        self.body = "\n".join([*parameters, *parts, *distributions]) + "\n"

    def _name(self, text: str) -> str:
        (name,) = self._identifiers([text], "log", self._taken)
        self._taken.add(name)
        return name

    def _draw(self, text: str, choice: Choice) -> str:
        if choice.family == "constant":
            return flow(choice.arguments["value"])
        name = self._name(text)
        self._distributions += comment(choice.remark, 2) + entry(
            name, Choice(choice.family, choice.arguments)
        )
        return f"{name}()"

    def _parameter(self, text: str, value: object) -> str:
        name = self._name(text)
        self._parameters += wrapped(f"{name}: {flow(value)}", 2)
        return name

    def _source(self, name: str, source: Source) -> list[str]:
        arrivals = source.arrivals
        lines = [f"  {name}:", *_comments(arrivals.remarks, arrivals.doubts)]
        lines.append(f"    every: {self._draw(f'{name}_gap', arrivals.gap)}")
        if arrivals.batch:
            lines.append(f"    batch: {self._draw(f'{name}_batch', arrivals.batch)}")
        lines.append(f"    until: {flow(rounded(self.draft.until, 6))}  # as long as the log")
        return lines + self._route("to", source.entries, None)

    def _route(self, key: str, shares: Shares, origin: int | None) -> list[str]:
        def place(code: int) -> str:
            if code == EXIT:
                return "exit"
            transfer = self.draft.stations[code].transfer
            return (
                self._transfers[code]
                if transfer and origin in transfer.origins
                else self.stations[code]
            )

        (commonest, *others), total = shares, sum(shares.values())
        if not others:
            return [f"    {key}: {place(commonest)}"]
        parts = [f"{place(code)}: {flow(rounded(shares[code] / total, 4))}" for code in others]
        text = ", ".join([*parts, f"{place(commonest)}: rest"])
        return wrapped(f"{key}: {{{text}}}", 4)

    def _staff(self, name: str, staffing: Staffing, key: str) -> list[str]:
        if staffing.timeline is None:
            remark = "the most seen in service at once"
            if staffing.is_interrupted:
                remark = "the number that accounts for all the work done"
            elif staffing.servers < staffing.peak and staffing.is_blurred:
                remark = f"{staffing.peak} at once are put down to the rounding of the stamps"
            elif staffing.servers < staffing.peak:
                remark = f"{staffing.peak} at once were too brief to believe"
            return [f"    {key}: {self._parameter(f'{name}_{key}', staffing.servers)}  # {remark}"]
        shifts = [(level, len(list(hours))) for level, hours in groupby(staffing.on_duty)]
        on_duty = self._parameter(f"{name}_on_duty", [level for level, _ in shifts])
        durations = [rounded(hours * self.draft.log.hour, 12) for _, hours in shifts]
        return [
            *comment("By the hour: how many were at work while others waited.", 4),
            "    shifts:",
            f"      on_duty: {on_duty}",
            *wrapped(f"durations: {flow(durations)}", 6),
            f"      repeat: {flow(bool(staffing.timeline.cycle))}",
        ]

    def _transfer(self, code: int, station: Station) -> list[str]:
        if not station.transfer:
            return []
        name = self._transfers[code]
        return [
            f"  {name}:",
            *comment("The time that the log shows on the way from one activity to the next.", 4),
            "    servers: inf",
            f"    service: {self._draw(f'{name}_time', station.transfer.time)}",
            f"    to: {self.stations[code]}",
        ]

    def _station(self, code: int, station: Station) -> list[str]:
        name, label = self.stations[code], self.draft.log.activities[code]
        count = f"{len(self.draft.activities[code].rows):,} visits"
        remarks = [f"{count}." if label == name else f"{count} to {label!r}.", *station.remarks]
        staffing = station.staffing
        if (
            staffing
            and not (self.draft.activities[code].waits > 0).any()
            and station.pool is None
            and station.waiting_room is None
        ):
            remarks.append("No wait was seen, so there may be more servers.")
        lines = [f"  {name}:", *_comments([" ".join(remarks)], station.doubts)]
        if station.pool is not None:
            lines += ["    servers: inf", f"    needs: {self._pools[station.pool]}"]
        else:
            lines += self._staff(name, staffing, "servers") if staffing else ["    servers: inf"]
        lines.append(f"    service: {self._draw(f'{name}_time', station.service)}")
        if station.batch:
            lines.append(f"    batch: {flow(station.batch)}")
        if station.patience:
            lines.append(f"    patience: {self._draw(f'{name}_patience', station.patience)}")
        if station.waiting_room is not None:
            lines.append(f"    waiting_room: {station.waiting_room}")
        if station.balk_share:
            lines.append(f"    balk_probability: {flow(rounded(station.balk_share, 4))}")
        for outcome, shares in station.routes.items():
            is_usual = list(shares) == [EXIT] and outcome != Outcome.SERVED
            if not is_usual and (outcome != Outcome.ABANDONED or station.patience):
                lines += self._route(_ROUTE_KEYS[outcome], shares, code)
        return lines


def _comments(remarks: Sequence[str], doubts: Sequence[str]) -> list[str]:
    texts = [*remarks, *(f"Beware: {doubt}." for doubt in doubts)]
    return [line for text in texts for line in comment(text, 4)]
