nextevent: 1
parameters:
  - servers: 2
