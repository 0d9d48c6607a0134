nextevent: 1
parameters:
  servers: {default: 2, min: 1}
scenarios:
  more: {server: 3}
  none: {servers: 0}
  many: {servers: [1, 2]}
