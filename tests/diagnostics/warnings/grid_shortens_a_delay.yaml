nextevent: 1
time_resolution: 1
distributions:
  gap: {exponential: {rate: 2}}
sources:
  cars: {every: gap(), until: 100, to: road}
stations:
  road: {service: 2.5, servers: inf}
