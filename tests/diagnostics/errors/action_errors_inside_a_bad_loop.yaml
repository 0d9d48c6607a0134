nextevent: 1
initialize:
  - for: i
    in: rang(3)
    do:
      - set: {servd: i}
