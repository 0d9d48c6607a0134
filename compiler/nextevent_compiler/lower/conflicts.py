"""Keys of a station or a source that make no sense together."""

from collections.abc import Iterator
from math import inf

from nextevent_compiler.diagnostics import Diagnostics, Position
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.network import Network, Source, Station, targets
from nextevent_compiler.spec.traversal import paths

Conflict = tuple[Position, str, str]  # where, the message and the fix
_NO_LINE = "no one waits in a line"
_NO_SERVER = "no entity has a server of its own"
# What processor sharing rules out: why, and what to write.
_NOT_SHARED = {
    "patience": (_NO_LINE, "turn arrivals away with 'waiting_room' or 'balk'"),
    "preempt": (_NO_LINE, "remove it, or choose another discipline"),
    "batch": ("each entity starts as it arrives", "gather the batch at a station before it"),
    "speeds": (_NO_SERVER, "divide 'service' by the speed"),
    "server_choice": (_NO_SERVER, "remove it"),
    "breakdowns": (_NO_SERVER, "let events set the station's servers, to 0 and back"),
    "needs": (_NO_SERVER, "limit the number that share it with 'waiting_room'"),
}


def refuse_conflicts(network: Network, known: Estimates, diagnostics: Diagnostics) -> None:
    found = [conflict for source in network.sources.values() for conflict in _of(source, known)]
    for station in network.stations.values():
        if station.shares:
            found += _with_sharing(station, network)
        found += _in_line(station, network, known)
    for conflict in found:
        diagnostics.error(*conflict)


def _of(source: Source, known: Estimates) -> Iterator[Conflict]:
    if source.replay:
        for key in ("every", "rate", "first", "initial", "population"):
            if key in source.written:
                message = f"a replay takes its entities from the file, so it has no '{key}'"
                yield source.position(key), message, "remove it, or give it to another source"
        if source.sent:
            message = f"an action sends from '{source.name}', whose entities are the file's rows"
            yield source.position("replay"), message, "send from another source"
    elif source.every and source.rate:
        message = "'every' and 'rate' cannot both be given"
        yield (
            source.position("rate"),
            message,
            "a rate of r is an exponential 'every' of mean 1 / r",
        )
    elif source.population and source.rate:
        rate = f"({source.rate.text}) * ({source.population.text} - {source.name}.inside)"
        message = "the members of a population stay away for 'every', and not at a 'rate'"
        fix = f"for that rate from each member, remove 'population' and write 'rate: {rate}'"
        yield source.position("population"), message, fix
    elif source.population and not source.every:
        message = "'population' has no effect without 'every'"
        yield source.position("population"), message, "add that, or remove this"
    rate, most = known.value(source.rate), known.value(source.max_rate)
    for key, given, value in (("rate", source.rate, rate), ("max_rate", source.max_rate, most)):
        if given and value is not None and not 0 <= value < inf:
            yield given.at, f"'{key}' must be finite, and 0 or more, not {value:.15g}", ""
    if source.rate and None not in (rate, most) and 0 <= most < rate < inf:
        yield source.rate.at, f"this rate, {rate:g}, is above its max_rate, {most:g}", ""


def _in_line(station: Station, network: Network, known: Estimates) -> Iterator[Conflict]:
    order, timeout = station.order_by, station.batch.timeout if station.batch else None
    if station.reorders and station.preempt:
        message = "'preempt' needs an order that stays fixed, and this one changes with time"
        yield station.position("preempt"), message, "remove 'preempt' or 'evaluate: at_service'"
    reads_wait = order and ("entity", "wait") in paths(order.text)
    if order and reads_wait and not (station.reorders or "wait" in network.attributes):
        message = "order_by is worked out once, on arrival, when entity.wait is not known"
        yield order.at, message, "add 'evaluate: at_service' beside it"
    if timeout and (time := known.value(timeout)) is not None and not time >= 0:
        yield timeout.at, f"'timeout' must be 0 or more, not {time:.15g}", ""


def _with_sharing(station: Station, network: Network) -> Iterator[Conflict]:
    def conflict(key: str, subject: str, cause: str, fix: str) -> Conflict:
        return station.position(key), f"{subject} does not go with processor sharing: {cause}", fix

    for key, (cause, fix) in _NOT_SHARED.items():
        if key in station.written:
            yield conflict(key, f"'{key}'", cause, fix)
    if station.own_lines:
        fix = "write a station for each server, and route with {shortest: [...]}"
        yield conflict("lines", "'lines: per_server'", _NO_LINE, fix)
    if station.displaces:
        yield conflict("when_full", "'displace'", _NO_LINE, "write 'reject' or 'block'")
    if station.shifts and (work := station.written["shifts"].text("work")) not in ("", "resume"):
        cause = "the work goes on with those who are on duty"
        yield conflict("shifts", f"'work: {work}'", cause, "remove 'work'")
    for name in dict.fromkeys(target.text for target in targets(station.to)):
        if name in network.stations and network.stations[name].blocks:
            fix = f"put a station with 'servers: inf' and 'service: 0' before {name}, to wait in"
            yield conflict("to", f"being blocked by '{name}'", _NO_SERVER, fix)
