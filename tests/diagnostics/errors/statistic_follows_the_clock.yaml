nextevent: 1
distributions:
  noise: {uniform: {min: 0, max: 1}}
statistics:
  age: {time_average: now}
  level: {time_average: noise()}
