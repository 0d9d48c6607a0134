nextevent: 1
parameters:
  rate:0.5
