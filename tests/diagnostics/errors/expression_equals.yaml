nextevent: 1
state: {busy: 0}
initialize:
  - if: busy = 1
    then: [stop]
