nextevent: 1
state: {busy: false}
initialize:
  - if: !busy
    then: [stop]
