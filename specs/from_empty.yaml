# The first customers of a queue that starts empty wait far less than the steady state's 8.1.
nextevent: 1
name: from_empty
description: One fast server or two slow ones, for the first customers of the day?
parameters: {first: 100, servers: 1}
distributions:
  gap: {exponential: {mean: 1}}
  work: {exponential: {mean: 0.9 * servers}}
sources:
  customers: {every: gap(), limit: first, to: counter}
stations:
  counter: {servers: servers, service: work()}
report:
  average_delay: counter.wait.mean
scenarios:
  first_25: {first: 25}
  one_fast: {servers: 1}
  two_slow: {servers: 2}
