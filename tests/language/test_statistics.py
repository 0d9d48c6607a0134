"""Tallies and time averages against NumPy, on a path that is given as data."""

import numpy as np
import pytest

from support import means, on_both, run

SPEC = """
parameters: {values: [0.5], gaps: [1.5], limit: 2, warm: 0}
state: {step: 0, level: 0.0, pair: [0.0, 0.0], divisor: 1, mode: {one_of: [down, up], initial: down}}
statistics:
  plain: tally
  seen:
    tally: {histogram: {min: 0, max: 4, bins: 2}, quantiles: [0, 0.1, 0.5, 0.9, 1], share_below: limit}
  by_sign: {tally: {split: {size: 2}}}
  by_time: {tally: {split: {every: 7, size: 3, repeat: true}}}
  simple: {time_average: level}
  held: {time_average: {of: level, levels: 2, quantiles: [0.5]}}
  blocks: {time_average: {of: level, split: {every: 7, size: 3, repeat: true}}}
  opening: {time_average: {of: level, split: {every: 7, size: 2}}}
  each: {time_average: {of: "pair[i]", split: {index: i, size: 2}}}
  divided: {time_average: level / divisor}
  modes: {time_average: mode}
initialize: [{schedule: change}]
events:
  change:
    do:
      - if: step == len(values)
        then: [stop]
        else:
          - let: {x: "values[step]"}
          - set: {level: 1e9, divisor: 0} # held for no time, so it counts for nothing
          - call: settle
            with: {x: x}
          - observe: {plain: x, seen: x, "by_sign[x > 0]": x, by_time: x}
          - {schedule: change, after: "gaps[step]"}
          - set: {step: step + 1}
procedures:
  settle:
    args: {x: float}
    do:
      - set: {level: x, divisor: 2, "pair[0]": x, "pair[1]": 3 * x, mode: up if x > 0 else down}
warmup: warm
report:
  plain: plain.mean
  tally_sd: seen.sd
  tally_range: seen.max - seen.min
  tally_sum: seen.sum
  at_most: seen.share_at_most(2)
  above: seen.share_above(2)
  sign: by_sign[:].mean
  period: by_time[:].count
  simple: simple.mean
  area: simple.sum
  time_sd: held.sd
  time_max: held.max
  block: blocks[:].mean
  first_blocks: opening[:].sum
  all_blocks: opening.mean
  part: each[:].mean
  pooled: each.mean
  divided: divided.mean
  up_share: modes.share_at(up)
"""
RNG = np.random.default_rng(5)
VALUES = np.where(RNG.random(3000) < 0.4, RNG.integers(0, 4, 3000), RNG.normal(1, 3, 3000))
GAPS = RNG.integers(1, 40, 3000) / 4
STARTS = np.cumsum(GAPS) - GAPS


def measured(values=VALUES, **more):
    return means(on_both(SPEC, parameters={"values": values, "gaps": GAPS, **more}))


@pytest.mark.parametrize("warm", [0, 1000.25])
def test_tallies(warm):
    found, kept = measured(warm=warm), warm <= STARTS
    x = VALUES[kept]
    expected = {
        "plain": x.mean(),
        "tally_sd": x.std(ddof=1),
        "tally_range": np.ptp(x),
        "tally_sum": x.sum(),
        "at_most": np.mean(x <= 2),
        "above": np.mean(x > 2),
        "seen.share_below(limit)": np.mean(x < 2),
        "seen.share_below(0)": np.mean(x < 0),
        "seen.share_between(0, 2)": np.mean((x >= 0) & (x < 2)),
        "seen.share_between(2, 4)": np.mean((x >= 2) & (x < 4)),
        "seen.share_at_least(4)": np.mean(x >= 4),
        "sign[0]": x[x <= 0].mean(),
        "sign[1]": x[x > 0].mean(),
        **{f"period[{k}]": np.sum(STARTS[kept] // 7 % 3 == k) for k in range(3)},
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-10)
    for p in (0, 0.1, 0.5, 0.9, 1):
        exact = np.quantile(x, p, method="inverted_cdf")
        assert found[f"seen.quantile({p})"] == pytest.approx(exact, rel=0.0028)


@pytest.mark.parametrize("warm", [0, 1000.25])
def test_time_averages(warm):
    found = measured(warm=warm)
    path = np.repeat(VALUES, (GAPS * 4).astype(int))  # the level in each quarter of a time unit
    times = np.arange(len(path)) / 4
    path, times = path[times >= warm], times[times >= warm]
    expected = {
        "simple": path.mean(),
        "area": path.sum() / 4,
        "time_sd": path.std(),
        "time_max": path.max(),
        **{f"held.share_at({level})": np.mean(path == level) for level in range(3)},
        "held.share_above(2)": np.mean(path > 2),
        **{f"block[{k}]": path[times // 7 % 3 == k].mean() for k in range(3)},
        **{f"first_blocks[{k}]": path[times // 7 == k].sum() / 4 for k in range(2)},
        "all_blocks": path.mean(),
        "part[0]": path.mean(),
        "part[1]": 3 * path.mean(),
        "pooled": 2 * path.mean(),
        "divided": path.mean() / 2,
        "up_share": np.mean(path > 0),
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-10)
    assert found["held.quantile(0.5)"] == pytest.approx(
        np.quantile(path, 0.5, method="inverted_cdf"), rel=0.0028
    )


def test_the_sd_survives_a_large_offset():
    assert measured(VALUES + 1e9)["tally_sd"] == pytest.approx(VALUES.std(ddof=1), rel=1e-6)


def test_without_a_report_every_statistic_is_reported():
    found = run(
        """
        state: {on: true}
        statistics: {size: tally, busy: {time_average: on}}
        initialize: [{observe: {size: 2}}, {observe: {size: 4}}]
        stop: {at: 5}
        """
    )
    tally = {"size.mean": 3, "size.sd": 2**0.5, "size.min": 2, "size.max": 4, "size.count": 2}
    assert found == pytest.approx(
        tally | {"busy.mean": 1, "busy.sd": 0, "busy.min": 1, "busy.max": 1}
    )


def test_an_average_that_follows_a_tally_drops_when_the_warmup_clears_it():
    found = means(
        on_both("""
        statistics:
          t: {tally: {split: {size: 1}}}
          count: {time_average: t.count}
          part: {time_average: "t[0].sum"}
          each: {time_average: {of: "t[i].count", split: {index: i, size: 1}}}
          root: {time_average: sqrt(t.count)}
        events: {tick: {every: 10, do: [{observe: {"t[0]": 3}}]}}
        warmup: 95
        stop: {at: 105}
        report: {a: count.mean, b: part.mean, c: each.mean, d: root.mean, e: count.max}
        """)
    )
    assert [found[name] for name in "abcde"] == [0.5, 1.5, 0.5, 0.5, 1]


@pytest.mark.parametrize(
    ("low", "high", "bins"), [(0, 1, 3), (0.1, 0.8, 7), (-1, 1, 9), (1e12, 1e12 + 6, 6)]
)
def test_a_value_on_a_histogram_edge_starts_the_next_bin(low, high, bins):
    found = run(f"""
    statistics: {{h: {{tally: {{histogram: {{min: {low}, max: {high}, bins: {bins}}}}}}}}}
    initialize:
      - for: i
        in: range({bins})
        do: [{{observe: {{h: {low} + i * (({high} - {low}) / {bins})}}}}]
    report: {{n: h.count}}
    """)
    assert list(found.values()) == [bins, 0, *[1 / bins] * bins, 0]


def test_a_threshold_ignores_rounding_error_and_nothing_larger():
    found = means(
        on_both("""
        statistics: {t: tally}
        initialize:
          - observe: {t: 0.7 - 0.4}
          - observe: {t: 10000.4 - 10000.1}
          - observe: {t: 0.1 + 0.2}
          - observe: {t: 0.30000001}
          - observe: {t: 1e12 + 1}
        report:
          below: t.share_below(0.3)
          at: t.share_at(0.3)
          same: t.share_at(3 * 0.1)
          large: t.share_above(1e12)
          finite: t.share_below(inf)
        """)
    )
    assert found == {"below": 0, "at": 0.6, "same": 0.6, "large": 0.2, "finite": 1}


def test_the_extremes_of_whole_numbers_are_floats_on_both_engines():
    found = means(
        on_both("""
        state: {n: 100000001}
        statistics: {t: tally, held: {time_average: n}}
        initialize: [{observe: {t: n}}]
        report:
          largest: t.max * t.max - n * (n - 1)
          middle: t.median * t.median - n * (n - 1)
          level: held.min * held.min - n * (n - 1)
        """)
    )
    assert set(found.values()) == {100000001.0 * 100000001.0 - 100000001 * 100000000}
