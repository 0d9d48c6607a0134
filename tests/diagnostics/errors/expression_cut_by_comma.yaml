nextevent: 1
state: {level: 0}
initialize:
  - set: {level: max(level, 0)}
