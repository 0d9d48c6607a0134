nextevent: 1
state:
  busy: {size: 2, initial: false}
initialize:
  - set: {busy[0]: true}
