nextevent: 1
report:
  area: 3 ^ 2
