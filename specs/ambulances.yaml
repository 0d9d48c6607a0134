# From the SimOpt library's problem "Ambulance".
nextevent: 1
name: ambulances
description: The nearest free ambulance answers each call.
time_unit: minutes
parameters:
  base_x: [15, 5, 5, 6, 6]
  base_y: [15, 15, 5, 6, 6]
distributions:
  gap: {exponential: {mean: 10}}
  place: {beta: {alpha: 2, beta: 1}}
  scene: {exponential: {mean: 10}}
functions:
  drive: {args: {base: int}, value: "abs(x - base_x[base]) + abs(y - base_y[base])"}
statistics: {response: tally}
pools: {ambulance: {count: len(base_x), size: 1}}
sources:
  calls: {every: gap(), attributes: {x: 20 * place(), y: 20 * place()}, to: rescue}
processes:
  rescue:
    do:
      - {seize: {any: ambulance, order_by: drive(index)}, as: crew}
      - observe: {response: entity.wait + drive(crew)}
      - delay: 2 * drive(crew) + scene()
stop: {at: 1440}
report: {response: response.mean, busy: "ambulance[:].utilization"}
