"""What a long replication tells while it runs and after Ctrl-C. No test here reads a real clock."""

import sys
from types import SimpleNamespace

import pytest

from nextevent_runtime.kernel.limits import CHECK_EVERY
from nextevent_runtime.kernel.simulation import Simulation
from nextevent_runtime.program import progress
from nextevent_runtime.program.progress import LOOK_EVERY, Position, Watch


class Worker:
    def __init__(self, position=None):
        self.at, self.is_abandoned = position, False

    def position(self):
        return self.at

    def abandon(self):
        self.is_abandoned = True


@pytest.fixture
def shown(monkeypatch, capsys):
    """What a watch writes in so many seconds, if `position_at(second)` is where the worker is."""

    def watch_for(seconds, position_at, is_terminal):
        watch, worker, clock = Watch(), Worker(), SimpleNamespace(now=0.0)

        def wait(interval):
            clock.now += interval
            worker.at = position_at(clock.now)
            return clock.now > seconds

        monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
        monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
        monkeypatch.setattr(watch._closed, "wait", wait)
        with watch.following(worker), watch:
            pass
        output, errors = capsys.readouterr()
        assert output == ""
        return errors

    return watch_for


def one_long_replication(second):
    return Position("rush", 3, 100 * second, int(1000 * second))


def test_a_terminal_shows_the_clock_and_the_events_and_wipes_them(shown):
    first = "replication 3 of rush at time 100, after 1,000 events"
    second = "replication 3 of rush at time 125, after 1,250 events"
    wiped = " " * len(second)
    assert shown(1.25, one_long_replication, True) == f"\r{first}\r\r{second}\r\r{wiped}\r"


def test_a_log_gets_a_line_after_gaps_that_double(shown):
    # The first look finds the replication, and a line is due once a gap is exceeded.
    seconds = [gap + 2 * LOOK_EVERY for gap in (10, 20, 40)]
    expected = [f"still running: {one_long_replication(second)}" for second in seconds]
    assert shown(60, one_long_replication, False).splitlines() == expected


@pytest.mark.parametrize("is_terminal", [True, False])
@pytest.mark.parametrize(
    "position_at",
    [lambda second: Position("", int(2 * second), 5.0, 7), lambda second: None],
    ids=["short replications", "none begun"],
)
def test_nothing_is_shown_unless_one_replication_is_long(shown, position_at, is_terminal):
    assert shown(60, position_at, is_terminal) == ""


def test_ctrl_c_names_the_first_worker_that_is_busy_and_stops_all():
    finished, first, second = (Worker(Position("", number, 2.5, 9)) for number in (1, 2, 3))
    with pytest.raises(KeyboardInterrupt) as caught, Watch() as watch:
        with watch.following(finished):
            pass
        with watch.following(first), watch.following(second):
            raise KeyboardInterrupt
    assert caught.value.__notes__ == ["in replication 2 at time 2.5, after 9 events"]
    assert [worker.is_abandoned for worker in (finished, first, second)] == [False, True, True]


def test_ctrl_c_prints_the_clock_and_the_events(cli, tmp_path, monkeypatch):
    def press(sim):
        if sim.events >= CHECK_EVERY:
            raise KeyboardInterrupt

    spec = tmp_path / "endless.yaml"
    spec.write_text(
        "nextevent: 1\nevents: {tick: {every: 2, do: []}}\nstop: {at: 1e6}\nreport: {t: now}\n"
    )
    monkeypatch.setattr(Simulation, "check_signals", press)
    status, output, errors = cli("run", spec, "--engine", "python", "--first-replication", 4)
    assert (status, output) == (130, "")
    last_tick = 2 * (CHECK_EVERY - 1)  # the first is at time 0
    assert errors.splitlines()[-2:] == [
        "interrupted",
        f"in replication 4 at time {last_tick:,}, after {CHECK_EVERY:,} events",
    ]
