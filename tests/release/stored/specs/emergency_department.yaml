# Triage sorts patients; doctors see the sickest first, and drop other work for a worse case.
# Some patients go for a scan and come back. Those with minor complaints may give up.
nextevent: 1
name: emergency_department
description: How long does each class of patient wait for a doctor?
time_unit: hours
parameters:
  arrival_rates: {default: [3, 2, 6, 8, 7, 5], description: Hourly in each four hours}
  doctors: {default: [2, 4, 4], description: In each eight hours from midnight}
  nurses: 2
attributes:
  acuity: {one_of: [critical, urgent, minor]}
  scanned: false
distributions:
  gap: {poisson_process: {rates: arrival_rates, durations: 4, repeat: true}}
  case_mix: {discrete: {values: [critical, urgent, minor], weights: [1, 4, 5]}}
  assessment: {triangular: {min: 0.05, mode: 0.1, max: 0.2}}
  treatment: {gamma: {shape: 3, scale: (0.9 if acuity == critical else 0.35) / 3}}
  needs_scan: {bernoulli: {p: 0.1 if acuity == minor else 0.4}}
  scanning: {uniform: {min: 0.2, max: 0.4}}
  tolerance: {weibull: {shape: 2, scale: 3}}
pools:
  nurse: nurses
sources:
  patients:
    every: gap()
    attributes: {acuity: case_mix()}
    to:
      - {if: acuity == critical, to: doctor}
      - to: triage
    report: {by: acuity}
stations:
  triage: {servers: inf, needs: nurse, service: assessment(), to: doctor}
  doctor:
    shifts: {on_duty: doctors, durations: 8, work: resume} # a patient is handed over
    service: 0.1 if scanned else treatment()
    discipline: {order_by: acuity}
    preempt: resume
    patience: tolerance() if acuity == minor and not scanned else inf
    to:
      - {if: not scanned and needs_scan(), to: scanner}
      - to: exit
    report: {by: acuity, quantiles: [0.9]}
  scanner: {servers: 1, needs: nurse, service: scanning(), set: {scanned: true}, to: doctor}
warmup: 48
stop: {at: 48 + 28 * 24}
