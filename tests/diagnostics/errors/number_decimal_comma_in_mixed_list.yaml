nextevent: 1
parameters:
  gaps: [0.4, 1,2, 0.5]
