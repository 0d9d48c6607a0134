"""The command against published figures, each to the digits that were printed."""

import json
from math import factorial

import pytest

from nextevent.cli import main


@pytest.fixture
def ask(capsys):
    def answer(line):
        assert main(["theory", *line.split(), "--format", "json"]) == 0
        return json.loads(capsys.readouterr().out)

    return answer


def printed(text):
    return pytest.approx(float(text), abs=0.5 * 10 ** -len(text.partition(".")[2]))


def rates(arrival, service):
    return f"--arrival-rate {arrival} --service-rate {service}"


REPAIR = f"{rates(0.25, 4)} --population 100"
CREW_COSTS = "--server-cost 50 --waiting-cost 100"
REGISTRY = f"{rates(46, 12)} --service-sd 2/60"


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("M/M/1 --mean-interarrival 150 --mean-service 60", "Lq 0.26667 Wq 40"),
        (f"M/M/2 {rates('1/150', '1/60')}", "Lq 0.016667 Wq 2.5"),
        (f"M/M/1 {rates(60, 66)}", "L 10 Lq 9.0909 W 0.16667 p_empty 0.0909"),
        (f"M/M/1 {rates(70, 73)}", "L 23.3333 Lq 22.3744"),
        (f"M/M/2 {rates(70, 40)}", "L 7.4667 Lq 5.7167 p_empty 0.06667 p_wait 0.81667"),
        (
            f"M/M/7:GD/100/100 {rates(0.25, 4)}",
            "L 7.5885 Lq 1.8128 utilization 0.8251 p_all_busy 0.5254 p_wait 0.5091",
        ),
        (f"M/M/15/15 {rates(150, 12)}", "p_reject 0.10049 L 11.244"),
        (f"M/M/20/20 {rates(150, 12)}", "p_reject 0.01352 L 12.331"),
        (f"M/M/15/20 {rates(150, 12)}", "p_reject 0.03105 L 12.722"),
        (f"M/M/20/25 {rates(150, 12)}", "p_reject 0.00126 L 12.527"),
        (f"M/M/15/25 {rates(150, 12)}", "p_reject 0.01142 L 13.565"),
        (f"M/M/20 --waiting-room 10 {rates(150, 12)}", "p_reject 0.00012 L 12.555"),
        (f"M/G/4 {REGISTRY}", "Wq 0.2637"),
        (f"M/G/5 {REGISTRY}", "Wq 0.0204"),
    ],
)
def test_measures(ask, line, expected):
    answer = ask(line)
    words = expected.split()
    for name, value in zip(words[::2], words[1::2], strict=True):
        assert answer["measures"][name] == printed(value), name
    assert answer["exact"] == ("/G/" not in line)


def test_a_crowd_at_two_scales(ask):
    answer = ask(f"M/M/2 {rates(70, 40)} --more-than 17")
    assert answer["more_than"][0]["probability"] == printed("0.096")


def test_repair_crew(ask):
    answer = ask(f"M/M/c {rates(25, 4)} {CREW_COSTS} --servers 6:11")
    unstable, *rows = answer["costs"]
    assert not unstable["stable"]
    sizes = ["12.0973", "7.7436", "6.7863", "6.4594", "6.3330"]
    assert [row["measures"]["L"] for row in rows] == list(map(printed, sizes))
    assert (answer["best"], rows[2]["cost"]) == (9, printed("1128.63"))


def test_repair_crew_for_100_machines(ask):
    answer = ask(f"M/M/c {REPAIR} {CREW_COSTS}")
    assert (answer["best"], answer["measures"]["L"]) == (8, printed("6.5145"))
    assert min(row["cost"] for row in answer["costs"]) == printed("1051.45")


def test_phone_lines(ask):
    rents = {(15, 0): 150, (20, 0): 220, (15, 5): 180, (20, 5): 264}
    rents |= {(15, 10): 225, (20, 10): 330}
    costs = {}
    for (lines, places), rent in rents.items():
        table = ask(
            f"M/M/{lines} --waiting-room {places} {rates(150, 12)} "
            f"--server-cost {rent}/{8 * lines} --lost-cost 10"
        )["costs"]
        costs[lines, places] = next(r["cost"] for r in table if r["servers"] == lines)
    assert min(costs, key=costs.get) == (20, 5)
    # The printed 34.89 is 33 + 1500 × 0.00126, from a probability that was already rounded.
    assert (costs[20, 5] - 33) / 1500 == printed("0.00126")
    weights = [12.5**n / factorial(min(n, 20)) / 20 ** max(n - 20, 0) for n in range(26)]
    assert costs[20, 5] == pytest.approx(33 + 1500 * weights[-1] / sum(weights))


def test_fewest_clerks(ask):
    assert ask(f"M/G/c {REGISTRY} --max-wait 10/60")["fewest_servers"] == 5


@pytest.mark.parametrize(
    "spelling",
    ["m/m/2/5/8", "M/M/2:GD/5/8", "(M/M/2):(FCFS/5/8)", "M/M/2/GD/5/8", "M/M/2/5/8/FIFO"],
)
def test_spellings(ask, spelling):
    lettered = ask(f"M/M/c/K/N --servers 2 --capacity 5 --population 8 {rates(1, 3)}")
    assert ask(f"{spelling} {rates(1, 3)}") == lettered


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        (f"M/M/2 {rates(25, 4)}", 1, "unstable"),
        (f"M/M/2 {rates(25, 4)}", 1, "at least 7 servers"),
        (f"M/M/3 {rates(0.3, 0.1)}", 1, "at least 4 servers"),
        (f"M/D/2/5 {rates(1, 1)}", 1, "no formula"),
        (f"M/M/3/2 {rates(1, 1)}", 2, "K counts those in service"),
        (f"M/X/1 {rates(1, 2)}", 2, "none of M, D, Ek and G"),
        (f"M/M/0 {rates(1, 2)}", 2, "no count from 1"),
        (f"M/M/c {rates(1, 2)}", 2, "needs --servers"),
        (f"M/G/1 {rates(1, 2)}", 2, "needs --service-sd"),
        (f"M/M/1 {rates(1, 2)} --service-sd 1", 2, "write G"),
        (f"M/M/2 {rates(1, 2)} --servers 3", 2, "contradicts"),
        (f"M/M/2+M {rates(1, 2)}", 2, "--mean-patience"),
        ("M/M/1 --arrival-rate 1", 2, "--service-rate"),
        ("birth-death --births 1,2 --deaths 1", 2, "as many of each"),
        ("birth-death --births 2 --deaths 2 --unbounded", 1, "unstable"),
        ("birth-death --births 0,1 --deaths 1,0 --initial 1", 1, "no single steady state"),
    ],
)
def test_refusals(capsys, line, status, message):
    assert main(["theory", *line.split()]) == status
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        (f"M/G/4 {REGISTRY}", "approximation"),
        (f"M/M/c {rates(25, 4)} {CREW_COSTS}", "1128.63  <- best"),
        (f"M/M/1 {rates(2, 1)} --time 1,2", "P(n, 2)"),
        (f"M/M/1 {rates(1, 2)} --wait 1", "0.18394"),
    ],
)
def test_text(capsys, line, phrase):
    assert main(["theory", *line.split()]) == 0
    assert phrase in capsys.readouterr().out
