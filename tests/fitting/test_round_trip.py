"""For each family: draw, fit, paste the snippet into a spec, and draw from that spec."""

import json
from math import sqrt

import numpy as np
import pytest
import yaml
from pytest import approx
from scipy import stats

from nextevent.cli import main
from nextevent_analysis.fitting import FITTED_FAMILIES

OBSERVED, DRAWN = 3000, 20_000
TRUTHS = {
    "exponential": stats.expon(scale=4),
    "gamma": stats.gamma(2.5, scale=3),
    "erlang": stats.gamma(3, scale=0.5),
    "weibull": stats.weibull_min(2.2, scale=10),
    "lognormal": stats.lognorm(0.6, scale=5),
    "normal": stats.truncnorm(-2, np.inf, 6, 3),
    "uniform": stats.uniform(2, 5),
    "triangular": stats.triang(0.25, 1, 4),
    "beta": stats.beta(1.5, 0.8, 3, 10),
    "chi_square": stats.chi2(5),
    "bernoulli": stats.bernoulli(0.3),
    "poisson": stats.poisson(4),
    "geometric": stats.geom(0.3),
    "binomial": stats.binom(10, 0.6),
    "uniform_int": stats.randint(1, 7),
    "empirical": stats.dweibull(4, 10, 3),  # two peaks, so that no family fits
}
SPECIAL_CASES_OF_GAMMA = ("erlang", "chi_square")
SPEC = """\
nextevent: 1
name: pasted
statistics: {{drawn: tally, low: tally}}
initialize:
  - schedule: draw
    after: 0
events:
  draw:
    do:
      - let: {{value: x()}}
      - observe: {{drawn: value, low: 1 if value <= {quartile} else 0}}
      - schedule: draw
        after: 1
stop: {{at: {count}}}
report: {{mean: drawn.mean, sd: drawn.sd, share_low: low.mean}}
"""


def test_every_family_is_tried():
    assert set(TRUTHS) == set(FITTED_FAMILIES)


@pytest.mark.parametrize("family", TRUTHS)
def test_round_trip(family, tmp_path, capsys):
    truth = TRUTHS[family]
    data, spec = tmp_path / "data.csv", tmp_path / "pasted.yaml"
    values = truth.rvs(OBSERVED, random_state=np.random.default_rng(1))
    np.savetxt(data, values, header="x", comments="")
    options = ["--family", family] if family in SPECIAL_CASES_OF_GAMMA else []
    assert main(["fit", str(data), *options]) == 0
    output = capsys.readouterr().out
    snippet = output[output.index("# For the spec") :]
    assert list(yaml.safe_load(snippet)["distributions"]["x"]) == [family]

    quartile = float(truth.ppf(0.25))
    spec.write_text(SPEC.format(quartile=quartile + 1e-9, count=DRAWN) + snippet)
    assert main(["run", str(spec), "-n", "1", "--engine", "python", "--format", "json"]) == 0
    measures = json.loads(capsys.readouterr().out)["scenarios"][0]["measures"]

    errors = 4 * sqrt(1 / OBSERVED + 1 / DRAWN)
    sd, kurtosis, share = truth.std(), truth.stats("k"), truth.cdf(quartile)
    assert measures["mean"]["mean"] == approx(truth.mean(), abs=errors * sd)
    assert measures["sd"]["mean"] == approx(sd, rel=errors * sqrt(kurtosis + 2) / 2)
    spread = sqrt(share * (1 - share))
    assert measures["share_low"]["mean"] == approx(share, abs=errors * spread)
