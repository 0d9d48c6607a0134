nextevent: 1
pools: {bay: {count: 2, size: 1}}
processes:
  care:
    initial: 2
    do:
      - seize: {any: bay}
      - release: bay
