nextevent: 1
parameters: {work: 0.5, least: 1}
distributions:
  gap: {uniform: {min: least, max: 2}}
sources:
  callers: {every: gap(), to: desk}
stations:
  desk: {service: work}
stop: {at: 100}
scenarios:
  calm: {}
  rush: {work: 3}
  crisis: {work: 6}
  sparse: {least: 5}
