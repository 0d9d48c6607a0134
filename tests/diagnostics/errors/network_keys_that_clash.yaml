nextevent: 1
attributes: {size: 1}
sources:
  both: {every: 2, rate: 0.5, to: cpu}
  members: {rate: 0.1, population: 5, to: cpu}
  bounded: {every: 2, max_rate: 3, to: cpu}
  above: {rate: 4, max_rate: 3, to: cpu}
  negative: {rate: -1, to: cpu}
stations:
  cpu:
    discipline: processor_sharing
    service: size
    patience: 5
    batch: 2
    shifts: {on_duty: [1, 0], durations: 8, work: finish}
    waiting_room: 3
    when_full: displace
    to: desk
  desk:
    service: 1
    waiting_room: 1
    when_full: block
    discipline: {order_by: -entity.wait, evaluate: at_service}
    preempt: resume
  oven: {service: 1, discipline: {order_by: -entity.wait}, batch: {max: 3, timeout: -2}}
stop: {at: 100}
