nextevent: 1
processes:
  care:
    initial: 2
    do:
      - while: true
        do: [{delay: 1}]
