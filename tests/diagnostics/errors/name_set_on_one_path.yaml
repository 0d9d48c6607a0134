nextevent: 1
state: {total: 0}
initialize:
  - if: total > 0
    then: [{let: {bonus: 1}}]
  - set: {total: bonus}
