nextevent: 1
parameters:
  servers: {default: 0, min: 1}
  share: {default: 1, min: 2, max: 0}
