nextevent: 1
pools: {nurse: {size: 1, preempt: resume}}
processes:
  care:
    initial: 2
    do:
      - seize: nurse
      - delay: 1
