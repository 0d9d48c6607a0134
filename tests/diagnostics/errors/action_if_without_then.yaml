nextevent: 1
initialize:
  - if: now > 0
    do: [stop]
