nextevent: 1
state: {served: 0}
initialize:
  - let: {served: 1}
