nextevent: 1
state: {busy: false, open: true}
initialize:
  - if: busy && open || !busy
    then: [stop]
