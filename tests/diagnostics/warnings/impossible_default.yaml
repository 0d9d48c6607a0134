nextevent: 1
parameters: {spread: -1}
distributions:
  size: {normal: {mean: 3, sd: spread}}
report: {drawn: size()}
