nextevent: 1
state:
  server: {one_of: [idle, busy], initial: idle}
  lamp: {one_of: [red, green], initial: red}
initialize:
  - set: {server: 1, lamp: idle}
  - let: {a: server + 1, b: server < busy, c: server == red}
