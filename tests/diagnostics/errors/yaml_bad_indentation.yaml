nextevent: 1
state:
    busy: false
  served: 0
