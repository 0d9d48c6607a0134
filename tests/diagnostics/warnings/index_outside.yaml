nextevent: 1
state:
  busy: {size: 3, initial: 0}
initialize:
  - set: {"busy[3]": 1}
report:
  last: busy[-1]
