nextevent: 1
description: Three classes of job at a load of 0.95, where the better class preempts
parameters: {servers: 10, length: 100000}
distributions:
  gap: {exponential: {rate: 0.95 * servers}}
  work: {exponential: {mean: 1}}
  mix: {uniform_int: {min: 0, max: 2}}
sources:
  jobs: {every: gap(), limit: length, attributes: {grade: mix()}, to: farm}
stations:
  farm: {servers: servers, service: work(), discipline: {order_by: grade}, preempt: resume}
report: {answer: farm.W}
