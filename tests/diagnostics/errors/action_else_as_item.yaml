nextevent: 1
initialize:
  - if: now > 0
    then: [stop]
  - else: [stop]
