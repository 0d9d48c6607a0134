nextevent: 1
state: {busy: false, open: true}
initialize:
  - if: busy AND open
    then: [stop]
  - if: busy is true
    then: [stop]
