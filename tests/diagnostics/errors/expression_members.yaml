nextevent: 1
queues: {line: {}}
statistics: {delay: tally}
report:
  a: delay
  b: delay.average
  c: delay.quantile(95)
  d: line
  e: delay.share_below
