nextevent: 1
parameters:
  servers: 2
  servers: 3
state: {busy: false}
state: {served: 0}
