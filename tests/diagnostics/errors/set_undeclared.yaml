nextevent: 1
state: {served: 0}
initialize:
  - set: {wait: now - 1}
  - set: {served: served + wait}
