nextevent: 1
functions:
  area: {args: {r: float}, value: pi * r ** 2}
  nth: {args: {k: int}, value: 2 * k}
  age: now - born
  ping: pong + 1
  pong: ping + 1
  idle: unknown + 1
state: {born: 0}
statistics:
  old: {time_average: age}
report:
  none: area
  two: area(1, 2)
  fraction: nth(0.5)
  circle: ping()
