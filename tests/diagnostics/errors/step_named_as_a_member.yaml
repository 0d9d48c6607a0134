nextevent: 1
processes:
  care:
    initial: 2
    do:
      - {delay: 1, name: time}
