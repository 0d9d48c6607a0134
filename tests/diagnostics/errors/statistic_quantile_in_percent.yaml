nextevent: 1
statistics:
  delay: {tally: {quantiles: [95]}}
