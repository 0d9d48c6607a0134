nextevent: 1
parameters:
  service: 5 min
  gap: 30s
  share: 15%
  wage: $20
