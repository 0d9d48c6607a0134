nextevent: 1
pools: {nurse: 2, bay: {count: 2, size: 1}}
processes:
  care:
    initial: 2
    do:
      - {use: {nurse: 1.5}, time: 1}
      - {use: "bay[2]", time: 1}
