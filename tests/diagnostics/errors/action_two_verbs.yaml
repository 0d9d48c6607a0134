nextevent: 1
state: {busy: false}
initialize:
  - set: {busy: true}
    schedule: arrival
