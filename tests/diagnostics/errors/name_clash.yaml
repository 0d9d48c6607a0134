nextevent: 1
parameters: {service: 2}
distributions:
  service: {exponential: {mean: 2}}
initialize:
  - let: {x: service()}
