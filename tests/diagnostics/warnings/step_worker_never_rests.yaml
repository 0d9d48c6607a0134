nextevent: 1
pools: {nurse: 1}
processes:
  care:
    initial: 2
    do:
      - {use: nurse, time: 1}
    to: care
