nextevent: 1
description: A fixed crowd goes round, so that nearly all of it waits for a pool, or for a stock
parameters: {crowd: 100, length: 100000, at_pool: true}
distributions:
  work: {exponential: {mean: 1}}
  size: {uniform_int: {min: 1, max: 3}}
pools: {tools: 6}
stocks: {store: 6}
processes:
  round:
    initial: crowd
    do:
      - while: true
        do:
          - let: {n: size()}
          - if: at_pool
            then: [{use: {tools: n}, time: work()}]
            else: [{take: store, amount: n}, {delay: work()}, {put: store, amount: n}]
stop: {at: length}
report: {answer: tools.Lq + store.Lq}
