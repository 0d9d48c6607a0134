nextevent: 1
pools: {nurse: 2, bed: 1}
processes:
  care:
    initial: 2
    do:
      - seize: nurse
      - {use: bed, time: 1}
  cleaning:
    initial: 1
    do:
      - seize: bed
      - {use: nurse, time: 1}
