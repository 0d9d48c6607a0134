nextevent: 1
parameters:
  servers:
