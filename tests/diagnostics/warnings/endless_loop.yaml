nextevent: 1
state: {busy: true}
initialize:
  - while: busy
    do: []
