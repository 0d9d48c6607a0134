nextevent: 1
name: two_kinds
description: Short and long jobs pass a reception, and then share three agents.
parameters: {patience: 60, clerks: 1, agents: 3, long_gap: 6, long_last: 0}
distributions:
  short_gaps: {exponential: {mean: 1}}
  long_gaps: {exponential: {mean: long_gap}}
  check: {exponential: {mean: 0.6}, per_entity: true}
  work: {exponential: {mean: size}, per_entity: true}
  temper: {exponential: {mean: patience}, per_entity: true}
sources:
  short: {every: short_gaps(), until: 200, attributes: {size: 1}, to: reception}
  long: {every: long_gaps(), until: 200, attributes: {size: 8}, to: reception}
stations:
  reception: {servers: clerks, service: check(), to: desk}
  desk:
    servers: agents
    service: work()
    patience: temper()
    discipline: {order_by: long_last * size}
report:
  wait: desk.Wq
