# From Nelson's "Foundations and Methods of Stochastic Simulation" (2013), as in treat-sim 2.2.
# The source draws each gap at the rate of the hour in which it starts, and so has fewer arrivals
# than its rates call for. A poisson_process keeps to them.
nextevent: 1
name: treatment_centre
description: After triage, trauma patients and the others take different ways.
time_unit: minutes
parameters:
  hourly: [2.36667, 2.8, 8.83333, 10.43333, 14.8, 26.26667, 31.4, 18.06667, 16.46667,
           12.03333, 11.6, 28.86667, 18.03333, 11.5, 5.3, 4.06667, 2.2, 2.1]
distributions:
  gap: {poisson_process: {rates: hourly / 60, durations: 60, repeat: true}}
  is_trauma: {bernoulli: {p: 0.12}}
  sorting: {exponential: {mean: 3}}
  stabilising: {exponential: {mean: 90}}
  trauma_care: {lognormal: {mean: 30, sd: 2}}
  paperwork: {lognormal: {mean: 5, sd: sqrt(2)}}
  examining: {normal: {mean: 16, sd: sqrt(3), truncate: {min: 0.5}}}
  care: {lognormal: {mean: 13.3, sd: sqrt(2)}}
sources:
  patients:
    every: gap()
    attributes: {trauma: is_trauma()}
    to: triage
    report: {by: trauma}
stations:
  triage: {service: sorting(), to: [{if: trauma, to: stabilisation}, {to: registration}]}
  stabilisation: {servers: 2, service: stabilising(), to: trauma_cubicle}
  trauma_cubicle: {service: trauma_care()}
  registration: {service: paperwork(), to: examination}
  examination: {servers: 3, service: examining(), to: {cubicle: 0.6, exit: rest}}
  cubicle: {service: care()}
stop: {at: 1140}
report:
  triage_wait: triage.Wq
  registration_wait: registration.Wq
  completed: patients.completed
