nextevent: 1
state:
  served: {type: int, initial: 0}
initialize:
  - set: {served: served / 2}
