nextevent: 1
state: {served: 0}
initialize:
  - set: {served: +1}
report: {total: served}
