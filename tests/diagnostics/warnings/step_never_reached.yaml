nextevent: 1
processes:
  care:
    initial: 2
    do:
      - leave: exit
      - delay: 1
