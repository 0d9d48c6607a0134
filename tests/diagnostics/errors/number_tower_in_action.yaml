nextevent: 1
state: {total: 0}
initialize:
  - set: {total: 9**9**9}
