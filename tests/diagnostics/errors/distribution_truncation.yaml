nextevent: 1
distributions:
  work: {normal: {mean: 5, sd: 1, truncate: {min: 9, max: 2}}}
  wait: {uniform: {min: 1, max: 2, truncate: {min: 3}}}
