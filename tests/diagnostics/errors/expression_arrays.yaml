nextevent: 1
state:
  busy: {size: 3, initial: 0}
  served: 0
initialize:
  - set: {served: busy + 1}
  - set: {"served[0]": 1}
  - set: {"busy[0.5]": 1}
