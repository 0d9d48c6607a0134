nextevent: 1
distributions:
  few: {uniform_int: {min: 1, max: 3}}
sources:
  rising: {rate: now / 100, to: bus}
  drawn: {rate: few(), to: bus}
stations:
  bus: {service: 1, batch: {min: 1 if now > 50 else 2, max: few()}, to: cpu}
  cpu: {discipline: processor_sharing, servers: 2, service: 1 + entity.server}
stop: {at: 100}
