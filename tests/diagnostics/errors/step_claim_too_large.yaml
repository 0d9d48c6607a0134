nextevent: 1
pools: {nurse: 2}
processes:
  care:
    initial: 2
    do:
      - {use: {nurse: 3}, time: 1}
