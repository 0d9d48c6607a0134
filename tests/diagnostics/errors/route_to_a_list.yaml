nextevent: 1
sources:
  s: {initial: 1, to: [a, b]}
stations: {a: {service: 1}, b: {service: 1}}
