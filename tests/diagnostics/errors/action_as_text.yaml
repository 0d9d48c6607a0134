nextevent: 1
state: {served: 0}
initialize:
  - served = served + 1
  - set: served = 1
