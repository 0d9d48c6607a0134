nextevent: 1
stocks: {tank: {initial: 1}}
processes:
  care:
    initial: 2
    do:
      - take: tank
