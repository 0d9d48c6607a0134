nextevent: 1
state:
  busy: 0
  server: {one_of: [idle, busy], initial: idle}
initialize:
  - set: {busy: busy + 1}
