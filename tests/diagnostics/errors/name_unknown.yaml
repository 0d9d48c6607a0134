nextevent: 1
parameters: {mean_service: 2}
distributions:
  service: {exponential: {mean: mean_servise}}
report:
  cost: 2 * wages + rent
