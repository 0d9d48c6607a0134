# M/G/c, which has no exact formula. Only the mean and the sd of the service time are known.
nextevent: 1
name: registry_office
description: How few clerks keep the mean wait under 10 minutes?
time_unit: minutes
parameters: {clerks: 5, arrivals_an_hour: 46}
distributions:
  gap: {exponential: {mean: 60 / arrivals_an_hour}}
  paperwork: {gamma: {mean: 5, sd: 2}}
sources:
  visitors: {every: gap(), to: counter}
stations:
  counter: {servers: clerks, service: paperwork()}
warmup: 5000
stop: {at: 50000}
report:
  wait: counter.Wq
  utilization: counter.utilization
scenarios:
  four: {clerks: 4}
  five: {clerks: 5}
  six: {clerks: 6}
