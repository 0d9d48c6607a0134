# M/M/c near saturation. With more than 17 trucks inside, the line backs onto the highway.
nextevent: 1
name: weigh_station
description: A faster scale, or two slower ones?
time_unit: hours
parameters: {arrival_rate: 60, service_rate: 66, scales: 1}
distributions:
  gap: {exponential: {rate: arrival_rate}}
  weighing: {exponential: {rate: service_rate}}
sources:
  trucks: {every: gap(), to: scale}
stations:
  scale: {servers: scales, service: weighing()}
warmup: 100
stop: {at: 1000}
report:
  L: scale.L
  Lq: scale.Lq
  W: scale.W
  p_wait: scale.p_wait
  p_empty: scale.in_station.share_at(0)
  p_backed_up: scale.in_station.share_above(17)
scenarios:
  today: {}
  faster_scale: {arrival_rate: 70, service_rate: 73}
  two_scales: {arrival_rate: 70, service_rate: 40, scales: 2}
