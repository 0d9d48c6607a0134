nextevent: 1
pools: {nurse: 2}
stations:
  desk: {initial: 1, service: 1, on_start: [{seize: nurse}]}
