"""Finds fixed times that meet on paper, and that the clock's rounding puts in either order.

Three gaps of 1.2 end with a service of 3.6, but a float holds neither number exactly.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import inf, isclose, lcm
from typing import NamedTuple

from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.graphs import reached
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.load import fixed_servers
from nextevent_compiler.lower.network import Network, Source, Station, targets
from nextevent_compiler.spec.nodes import Scalar

FINEST = 10**6  # steps in a unit of time


class _Time(NamedTuple):
    written: Scalar
    length: Fraction

    @property
    def is_exact(self) -> bool:
        return self.length.denominator.bit_count() == 1

    def count_in(self, other: "_Time") -> int:
        """0 unless it goes into the other a whole number of times."""
        return 0 if other.length % self.length else other.length // self.length


def warn_of_decimal_ties(network: Network, known: Estimates, diagnostics: Diagnostics) -> None:
    """Of the first such pair only, since one time_resolution mends them all."""
    for beat, span in _Ties(network, known).pairs():
        if not (beat.is_exact and span.is_exact):
            steps = lcm(beat.length.denominator, span.length.denominator, FINEST)
            diagnostics.warning(
                span.written.at,
                f"times of {float(span.length):.6g} and of {float(beat.length):.6g} (line "
                f"{beat.written.at.line}) can end together, and rounding errors then decide "
                "which comes first",
                f"add time_resolution: {'0.000001' if steps == FINEST else f'1 / {steps}'}",
            )
            return


class _Ties:
    def __init__(self, network: Network, known: Estimates) -> None:
        self._network, self._known = network, known
        self._services = {
            name: time
            for name, station in network.stations.items()
            if not (station.speeds or station.shares) and (time := self._time(station.service))
        }
        # A beat survives a station whose service is fixed, and no other.
        self._following = {
            name: [target.text for target in targets(network.stations[name].to)]
            for name in self._services
        }

    def _time(self, written: Scalar | None, value: float | None = None) -> _Time | None:
        value = self._known.constant(written) if value is None else value
        if written is None or value is None or not 0 < value < inf:
            return None
        length = Fraction(value).limit_denominator(FINEST)
        return _Time(written, length) if isclose(length, value, rel_tol=1e-14) else None

    def _stations(self, names: list[str]) -> list[Station]:
        stations = self._network.stations
        return [stations[name] for name in names if name in stations]

    def pairs(self) -> Iterator[tuple[_Time, _Time]]:
        """A time that repeats, and another that ends with it where their order matters."""
        gaps: dict[str, _Time] = {}  # of the first source that comes straight to each station
        for source in self._network.sources.values():
            if not source.population and (gap := self._time(source.every)):
                yield from ((gap, span) for span in self._spans(source, gap))
                for station in self._stations([target.text for target in targets(source.to)]):
                    other = gaps.setdefault(station.name, gap)
                    if other.length != gap.length and self._start_together(source, other):
                        yield other, gap
        has_crowds = any(s.batch or s.initial for s in self._network.sources.values())
        for name, service in self._services.items():
            for station in self._stations(self._following[name]):
                span = self._services.get(station.name)
                # Equal services are added to the clock alike, so they round alike.
                if span and span.length != service.length and self._just_copes(station, service):
                    yield service, span
            patience = self._time(self._network.stations[name].patience)
            if has_crowds and patience and service.count_in(patience) > 1:
                yield service, patience

    def _start_together(self, source: Source, gap: _Time) -> bool:
        other = next(s for s in self._network.sources.values() if s.every is gap.written)
        return not any(s.first and self._known.constant(s.first) != 0 for s in (source, other))

    def _just_copes(self, station: Station, gap: _Time) -> bool:
        """Whether its last server is taken until the very instant of the next arrival."""
        service = self._services.get(station.name)
        count = gap.count_in(service) if service else 0
        return count > 0 and count == fixed_servers(station, self._known)

    def _spans(self, source: Source, gap: _Time) -> Iterator[_Time]:
        """What ends at the instant of one of its arrivals."""
        entries = [target.text for target in targets(source.to)]
        for station in self._stations(sorted(reached(entries, self._following))):
            service, servers = self._services.get(station.name), fixed_servers(station, self._known)
            is_overrun = service and servers and service.length > servers * gap.length
            is_lossy = station.rejects or station.patience
            if service and (self._just_copes(station, gap) or (is_overrun and is_lossy)):
                yield service
        if source.first and self._known.constant(source.first) != 0:
            return
        if (until := self._time(source.until)) and _comes_early(gap, until, bool(source.first)):
            yield until
        for shifts in filter(None, (station.shifts for station in self._stations(entries))):
            written = Scalar(shifts.durations.at, "")
            lengths = self._known.numbers(shifts.durations)
            spans = (self._time(written, length) for length in lengths if length)
            yield from (span for span in spans if span and gap.count_in(span))


def _comes_early(gap: _Time, end: _Time, starts_at_0: bool) -> bool:
    """Whether an arrival that is due at a time comes just before it."""
    count, step = gap.count_in(end), float(gap.length)
    time = count * step if starts_at_0 else step + (count - 1) * step
    return count > 0 and time < float(end.length)
