nextevent: 1
processes:
  care:
    initial: 2
    do:
      - wait_until: now > 3
