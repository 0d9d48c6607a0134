nextevent: 1
statistics:
  delay: taly
  length: time_average
  level: {time_avg: now}
