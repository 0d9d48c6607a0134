nextevent: 1
initialize:
  - if: now > 0
    then: [stop]
    elif: now > 1
