# From the examples of the ContactCenters library.
nextevent: 1
name: multi_skill
description: Two groups of agents share three kinds of call, on days that are busy or quiet.
time_unit: minutes
parameters:  # each list has a value for each period of two hours
  rates: [[4.2, 5.3, 3.2], [5.1, 4.3, 4.8], [6.3, 5.2, 4.8]]
  service_rate: [0.5, 0.6, 0.4]
  patience_rate: [0.3, 0.4, 0.2]
distributions:
  day_factor: {gamma: {shape: 28.7, scale: 1 / 28.7}}
  gap: {args: {kind: int}, poisson_process: {rates: "busyness * rates[kind]", durations: 120}}
  talk: {exponential: {rate: "service_rate[period]"}}
  temper: {exponential: {rate: "patience_rate[period]"}}
functions: {period: floor(entity.created / 120)}
state: {busyness: day_factor()}
pools:
  group_0: {shifts: {on_duty: [12, 18, 9], durations: 120, repeat: false}}
  group_1: {shifts: {on_duty: [15, 20, 11], durations: 120, repeat: false}}
sources:
  kind_0: {every: gap(0), attributes: {kind: 0}, to: call}
  kind_1: {every: gap(1), attributes: {kind: 1}, to: call}
  kind_2: {every: gap(2), attributes: {kind: 2}, to: call}
processes:
  call:
    do:
      - if: kind == 0
        then: [{use: group_0, time: talk(), patience: temper(), name: line}]
      - if: kind == 1
        then: [{use: {any: [group_0, group_1]}, time: talk(), patience: temper(), name: line}]
      - if: kind == 2
        then: [{use: group_1, time: talk(), patience: temper(), name: line}]
report:
  served: line.served
  abandoned: line.abandoned
  in_time: served * line.served_wait.share_at_most(20 / 60)
  counted: served + abandoned * line.abandoned_wait.share_above(20 / 60)
  service_level: {of_means: in_time / counted}
