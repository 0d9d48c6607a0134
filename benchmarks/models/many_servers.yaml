nextevent: 1
name: many_servers
parameters: {length: 1000}
distributions:
  gap: {exponential: {rate: 95}}
  work: {exponential: {mean: 1}}
sources:
  customers: {every: gap(), limit: length, to: hall}
stations:
  hall: {servers: 100, service: work(), to: exit}
report:
  answer: hall.wait.mean
