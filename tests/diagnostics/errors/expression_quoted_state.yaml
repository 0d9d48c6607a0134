nextevent: 1
state:
  server: {one_of: [idle, busy], initial: idle}
initialize:
  - if: server == "idle"
    then: [stop]
