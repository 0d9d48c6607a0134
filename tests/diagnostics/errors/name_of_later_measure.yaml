nextevent: 1
report:
  total: holding + 1
  holding: 2
