# One operator carries each part to the lathe, which then runs alone, and carries it away.
nextevent: 1
name: workshop
description: Is the operator or the lathe the bottleneck?
time_unit: minutes
parameters: {operators: 1, mean_gap: 10}
distributions:
  gap: {exponential: {mean: mean_gap}}
  walk_there: {uniform: {min: 2, max: 4}}
  turning: {triangular: {min: 4, mode: 7, max: 10}}
  walk_back: {uniform: {min: 1, max: 3}}
pools:
  operator: operators
sources:
  parts: {every: gap(), to: carry_in}
stations:
  carry_in: {servers: inf, needs: operator, service: walk_there(), to: lathe}
  lathe: {service: turning(), to: carry_out}
  carry_out:
    servers: inf
    needs: operator
    pool_priority: -1 # finished parts go first
    service: walk_back()
warmup: 1000
stop: {at: 50000}
