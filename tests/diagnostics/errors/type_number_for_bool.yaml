nextevent: 1
state: {busy: false}
initialize:
  - set: {busy: busy + 1}
