nextevent: 1
queues: {line: {}}
statistics: {delay: tally}
initialize:
  - set: {now: 5, line: 0, delay: 1}
