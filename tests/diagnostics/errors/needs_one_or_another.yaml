nextevent: 1
pools: {a: 1, b: 1}
stations:
  desk: {initial: 1, servers: 2, service: 1, needs: a or b}
