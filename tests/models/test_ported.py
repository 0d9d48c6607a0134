"""The examples that were ported from other tools, against the results of the originals."""

import numpy as np
import pytest

from support import SPECS, model, shipped, within_error

TREATMENT_CENTRE = {
    "triage_wait": (31.2, 1.1),
    "registration_wait": (103.7, 1.5),
    "patients[false].time_in_system.mean": (228.3, 1.5),
    "patients[true].time_in_system.mean": (291.1, 4.7),
    "completed": (163.65, 0.54),
}
# For each example, the replications to run, and the original's means with their 95% half-widths.
ORIGINALS = {
    "cubicles": (
        4000,
        {
            "reception_wait": (1.282, 0.035),
            "nurse_wait": (49.1, 2.0),
            "cubicle_wait": (52.9, 2.1),
            "wait_for_both": (54.1, 2.1),
            "doctor_wait": (16.44, 0.29),
        },
    ),
    "critical_care": (
        2000,
        {
            "cancelled": (286.2, 5.4),
            "unplanned_wait": (41.8, 3.2),
            "occupied_by_discharges": (21.38, 0.05),
        },
    ),
    "stroke": (
        600,
        {
            "acute_beds": (8.171, 0.040),
            "rehab_beds": (9.776, 0.082),
            "delayed_with_10_beds": (0.1291, 0.0026),
        },
    ),
    "machine_shop": (200, {"parts_per_machine": (3313, 5)}),
    "fuel_station": (
        1000,
        {"cars": (605.8, 1.2), "time_in_system": (41.3, 0.3), "trucks": (115.6, 0.3)},
    ),
    "cinema": (6000, {"sold_out_at": (40.61, 0.13), "left_the_line": (33.7, 0.3)}),
    "job_shop": (
        200,
        {
            "wait[0]": (3.20, 0.18),
            "wait[1]": (18.1, 1.6),
            "wait[2]": (0.1823, 0.0021),
            "wait[3]": (7.65, 0.58),
            "wait[4]": (0.933, 0.015),
        },
    ),
    "tie_dye": (20_000, {"time_in_system": (67.0, 0.5), "shirt_wait": (23.9, 0.5)}),
    "multi_skill": (
        1000,
        {"served": (4297, 27), "abandoned": (910, 34), "service_level": (0.501, 0.008)},
    ),
    "ambulances": (4000, {"response": (15.94, 0.25)}),
}


def simulate(subject, replications, **options):
    return subject.run(engine="native", workers=1, replications=replications, **options)


def changed(name, old, new):
    text = (SPECS / f"{name}.yaml").read_text(encoding="utf-8")
    assert old in text
    return model(text.replace(old, new))


def misses(results, figures):
    return {
        name: results[name].mean
        for name, (mean, half_width) in figures.items()
        if not within_error(results[name], mean, half_width / 1.96)
    }


@pytest.mark.parametrize("name", ORIGINALS)
def test_an_example_gives_the_results_of_its_original(name):
    replications, figures = ORIGINALS[name]
    assert misses(simulate(shipped(name), replications), figures) == {}


def test_the_machine_shop_without_preemption():
    results = simulate(changed("machine_shop", ", preempt: resume", ""), 200)
    assert misses(results, {"parts_per_machine": (3215, 4)}) == {}
    assert misses(results, ORIGINALS["machine_shop"][1]) != {}


def test_the_treatment_centre_with_the_arrivals_of_its_original():
    """The original draws each gap at the rate of the hour in which it starts. The compiler warns
    of that, so the example does not teach it."""
    ours = "{poisson_process: {rates: hourly / 60, durations: 60, repeat: true}}"
    theirs = '{exponential: {rate: "hourly[floor(now / 60) % 18] / 60"}}'
    results = simulate(changed("treatment_centre", ours, theirs), 3000)
    assert misses(results, TREATMENT_CENTRE) == {}


def test_the_treatment_centre_keeps_to_its_rates():
    centre = shipped("treatment_centre")
    results, hourly = centre.run(engine="python", replications=100), centre.parameters["hourly"]
    arrivals = results["completed"].values + results["still_inside"].values
    expected = sum(hourly) + hourly[0]  # the nineteenth hour is the first again
    assert abs(arrivals.mean() - expected) <= 4 * np.sqrt(expected / 100)


def test_the_stroke_units_hold_what_littles_law_says():
    rates = np.array([1 / 1.2, 1 / 9.3, 1 / 3.6, 1 / 3.2])
    acute_stays = [0.24 * 7.4 + 0.13 * 4.6 + 0.63 * 7, 1.8, 4, 3.8]
    to_rehab = rates * [0.24, 0.01, 0.11, 0.05] + [1 / 21.8, 0, 1 / 31.7, 1 / 28.6]
    rehab_stays = [0.4 * 30.3 + 0.6 * 28.4, 18.7, 27.6, 16.1]
    results = simulate(shipped("stroke"), 600)
    assert within_error(results["acute_beds"], rates @ acute_stays)
    assert within_error(results["rehab_beds"], to_rehab @ rehab_stays)
