# M/M/c with a cost: each repairer is paid 50 an hour, and each machine that is down loses 100.
nextevent: 1
name: repair_crew
description: How large should the crew be?
time_unit: hours
parameters: {crew: 9, failure_rate: 25, repair_rate: 4}
distributions:
  gap: {exponential: {rate: failure_rate}}
  repair: {exponential: {rate: repair_rate}}
sources:
  failures: {every: gap(), to: shop}
stations:
  shop: {servers: crew, service: repair()}
warmup: 50
stop: {at: 1000}
report:
  L: shop.L
  cost: 50 * crew + 100 * L
scenarios:
  seven: {crew: 7}
  eight: {crew: 8}
  nine: {crew: 9}
  ten: {crew: 10}
  eleven: {crew: 11}
