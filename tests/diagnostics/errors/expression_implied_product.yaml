nextevent: 1
parameters: {rate: 2}
report:
  a: 2rate
  b: 2(rate + 1)
  c: rate(2)
