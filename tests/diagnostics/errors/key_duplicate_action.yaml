nextevent: 1
state: {busy: false, served: 0}
initialize:
  - set: {busy: true}
    set: {served: 1}
