nextevent: 1
parameters: {servers: 2}
initialize:
  - set: {servers: servers - 1}
