nextevent: 1
pools: {nurse: 2}
processes:
  care:
    initial: 2
    do:
      - {use: nurse, time: 1}
      - release: nurse
