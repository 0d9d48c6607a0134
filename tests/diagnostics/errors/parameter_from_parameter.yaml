nextevent: 1
parameters:
  rate: 2
  mean: 1 / rate
scenarios:
  slow: {mean: 3}
