nextevent: 1
statistics:
  delay: {tally: {histogram: [5, 1]}}
