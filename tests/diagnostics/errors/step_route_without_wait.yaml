nextevent: 1
state: {n: 0}
processes:
  care:
    initial: 2
    do:
      - set: {n: n + 1}
    to: care
