nextevent: 1
parameters:
  servers = 2
  rate = 0.5
