# Three machines with small buffers. A machine holds its part while the next buffer is full.
# The first never lacks material: there are more pallets than places, and each comes straight back.
nextevent: 1
name: production_line
description: How much output does each place in the buffers buy?
time_unit: minutes
parameters: {buffer: 3, mean_uptime: 200, mean_repair: 15}
distributions:
  cutting: {triangular: {min: 0.7, mode: 1, max: 1.3}}
  welding: {lognormal: {mean: 1, sd: 0.3}}
  painting: {uniform: {min: 0.8, max: 1.1}}
  weld_uptime: {exponential: {mean: mean_uptime}}
  weld_repair: {gamma: {mean: mean_repair, sd: mean_repair / 2}}
  paint_uptime: {weibull: {shape: 2, scale: 600}}
  paint_repair: {uniform: {min: 5, max: 15}}
sources:
  stock: {population: 2 * buffer + 4, every: 0, to: cut}
stations:
  cut: {service: cutting(), to: weld}
  weld:
    service: welding()
    waiting_room: buffer
    when_full: block
    breakdowns: {uptime: weld_uptime(), repair: weld_repair(), clock: busy}
    to: paint
  paint:
    service: painting()
    waiting_room: buffer
    when_full: block
    breakdowns: {uptime: paint_uptime(), repair: paint_repair(), clock: busy}
warmup: 500
stop: {at: 10000}
report:
  parts_an_hour: 60 * paint.throughput
  cut_blocked: cut.blocked_share
  weld_working: weld.utilization
  weld_blocked: weld.blocked_share
  weld_down: weld.down_share
scenarios:
  none: {buffer: 0}
  three: {buffer: 3}
  ten: {buffer: 10}
