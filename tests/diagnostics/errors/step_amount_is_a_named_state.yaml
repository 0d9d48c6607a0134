nextevent: 1
attributes: {kind: {one_of: [minor, major], initial: minor}}
stocks: {tank: {initial: 0}}
processes:
  care:
    initial: 2
    do:
      - {put: tank, amount: kind}
