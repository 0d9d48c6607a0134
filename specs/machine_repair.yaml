# The repair crew again, for a finite population: a machine that is down cannot fail.
# So the share of arrivals that wait is below the share of time with the whole crew busy.
nextevent: 1
name: machine_repair
description: How large should the crew be, for 100 machines?
time_unit: hours
parameters: {crew: 7, machines: 100, failure_rate: 0.25, repair_rate: 4}
distributions:
  uptime: {exponential: {rate: failure_rate}}
  repair: {exponential: {rate: repair_rate}}
sources:
  plant: {population: machines, every: uptime(), to: shop}
stations:
  shop: {servers: crew, service: repair()}
warmup: 50
stop: {at: 1000}
report:
  L: shop.L
  Lq: shop.Lq
  utilization: shop.utilization
  p_all_busy: shop.in_station.share_at_least(crew)
  p_wait: shop.p_wait
  cost: 50 * crew + 100 * L
scenarios:
  seven: {crew: 7}
  eight: {crew: 8}
  nine: {crew: 9}
