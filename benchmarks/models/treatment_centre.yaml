# Nelson's treatment centre (Foundations and Methods of Stochastic Simulation, 2013), with the
# figures of the treat-sim package. Each gap is drawn at the rate of the hour in which it starts.
nextevent: 1
name: treatment_centre
time_unit: minutes
parameters:
  hourly: [2.36667, 2.8, 8.83333, 10.43333, 14.8, 26.26667, 31.4, 18.06667, 16.46667, 12.03333,
           11.6, 28.86667, 18.03333, 11.5, 5.3, 4.06667, 2.2, 2.1]
distributions:
  gap: {exponential: {mean: "60 / hourly[floor(now / 60) % 18]"}}
  triage_time: {exponential: {mean: 3}}
  stabilising: {exponential: {mean: 90}}
  trauma_care: {lognormal: {mean: 30, sd: 2}}
  registering: {lognormal: {mean: 5, sd: sqrt(2)}}
  examining: {normal: {mean: 16, sd: sqrt(3), truncate: {min: 0.5}}}
  minor_care: {lognormal: {mean: 13.3, sd: sqrt(2)}}
sources:
  patients: {every: gap(), to: triage}
stations:
  triage: {service: triage_time(), to: {stabilisation: 0.12, registration: rest}}
  stabilisation: {servers: 2, service: stabilising(), to: trauma_cubicle}
  trauma_cubicle: {service: trauma_care()}
  registration: {service: registering(), to: examination}
  examination: {servers: 3, service: examining(), to: {minor_cubicle: 0.6, exit: rest}}
  minor_cubicle: {service: minor_care()}
stop: {at: 1140}
report:
  triage_wait: triage.wait.mean
  registration_wait: registration.wait.mean
  time_in_system: patients.time_in_system.mean
  completed: patients.completed
