nextevent: 1
state: {served: 0}
initialize:
  - set: {served: served++}
  - set: {served: += 1}
