nextevent: 1
state: {open: false}
processes:
  care:
    initial: 2
    do:
      - wait_until: open
