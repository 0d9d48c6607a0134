nextevent: 1
initialize:
  - if: now
    then: [stop]
