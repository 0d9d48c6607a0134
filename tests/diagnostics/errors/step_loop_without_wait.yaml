nextevent: 1
pools: {nurse: 2}
processes:
  care:
    initial: 2
    do:
      - while: true
        do: [{seize: nurse}, {release: nurse}]
