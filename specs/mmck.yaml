# M/M/c/K: c servers, and room for K in all. With no report section, all the usual measures.
nextevent: 1
name: mmck
parameters: {arrival_rate: 1.8, service_rate: 1, c: 2, K: 10}
distributions:
  gap: {exponential: {rate: arrival_rate}}
  work: {exponential: {rate: service_rate}}
sources:
  customers: {every: gap(), to: counter}
stations:
  counter: {servers: c, service: work(), waiting_room: K - c}
warmup: 500
stop: {at: 10000}
