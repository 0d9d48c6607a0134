nextevent: 1
parameters: {growth: 2}
distributions:
  gap: {poisson_process: {rates: [3, 1], durations: 60}}
  count: {poisson: {mean: 4}}
sources:
  callers: {every: gap() / growth, to: desk}
  visitors: {every: count(), to: desk}
stations:
  desk: {service: 0.1}
stop: {at: 1200}
