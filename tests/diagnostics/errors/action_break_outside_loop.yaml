nextevent: 1
initialize:
  - break
