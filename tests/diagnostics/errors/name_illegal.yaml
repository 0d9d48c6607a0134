nextevent: 1
parameters:
  mean service: 2
  mean-gap: 1
  2nd: 3
  now: 4
report:
  load: mean-gap
