nextevent: 1
parameters:
  rate: 1 / gap
  gap: 1 / rate
