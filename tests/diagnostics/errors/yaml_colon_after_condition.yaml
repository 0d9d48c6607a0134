nextevent: 1
initialize:
  - if: now > 1:
    then: [stop]
