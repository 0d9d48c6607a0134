nextevent: 1
initialize: &start
  - if: true
    then: *start
