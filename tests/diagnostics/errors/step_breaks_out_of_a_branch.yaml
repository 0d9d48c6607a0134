nextevent: 1
processes:
  care:
    initial: 2
    do:
      - while: true
        do: [{race: [[{delay: 1}, break], [{delay: 2}]]}]
