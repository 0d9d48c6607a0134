# An indirect estimator: where a mean is known, use it in place of its estimate.
# The time in the system is the wait plus the service, whose mean is a parameter. Little's law
# then gives the number present from the known arrival rate. Both indirect intervals are narrower.
nextevent: 1
name: indirect
description: Two estimators each of W and L, for an M/M/c queue.
parameters: {servers: 1, arrival_rate: 1, mean_service: 0.5}
distributions:
  gap: {exponential: {rate: arrival_rate}}
  work: {exponential: {mean: mean_service}}
sources:
  customers: {every: gap(), to: counter}
stations:
  counter: {servers: servers, service: work()}
regeneration: counter.inside == 0 # the future no longer depends on the past
warmup: 200
stop: {at: 5000}
report:
  Wq: counter.wait.mean
  W_direct: counter.sojourn.mean
  W_indirect: Wq + mean_service
  L_direct: counter.in_station.mean
  L_indirect: arrival_rate * W_indirect
