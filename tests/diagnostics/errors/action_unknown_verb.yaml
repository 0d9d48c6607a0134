nextevent: 1
initialize:
  - shedule: arrival
  - print: now
