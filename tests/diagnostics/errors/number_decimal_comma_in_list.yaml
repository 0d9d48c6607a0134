nextevent: 1
parameters:
  shares: [0,25, 0,75]
