nextevent: 1
distributions:
  gap: {exponential: {mean: 2}}
  work: {exponential: {mean: 1}}
sources:
  customers: {every: gap(), to: desk}
stations:
  desk: {servers: 1.5, waiting_room: -1, service: work(), to: exit}
