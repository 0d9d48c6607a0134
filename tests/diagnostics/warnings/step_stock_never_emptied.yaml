nextevent: 1
stocks: {tank: {capacity: 1}}
processes:
  care:
    initial: 2
    do:
      - put: tank
