nextevent: 1
pools: {nurse: 2, bay: {count: 2, size: 1}}
processes:
  care:
    initial: 2
    do: [{use: [nurse, {any: bay}], time: 1}]
