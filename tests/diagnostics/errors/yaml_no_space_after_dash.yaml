nextevent: 1
initialize:
  -schedule: arrival
