# Bottles are washed one by one, filled 24 at a time, and capped one by one.
nextevent: 1
name: bottling_line
description: How long does a bottle take, when it must wait for the rest of its crate?
time_unit: seconds
parameters: {crate: 24, mean_gap: 2, filling_time: 30}
distributions:
  gap: {uniform: {min: 0.5 * mean_gap, max: 1.5 * mean_gap}}
  washing: {triangular: {min: 0.5, mode: 0.8, max: 1}}
sources:
  bottles: {every: gap(), to: washer}
stations:
  washer: {service: washing(), to: filler}
  filler: {batch: crate, service: filling_time, to: capper}
  capper: {service: 1}
warmup: 600
stop: {at: 8 * 3600}
