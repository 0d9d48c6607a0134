nextevent: 1
processes:
  p:
    initial: 1
    do:
      - let: {size: 1, total: 0, last: 0}
      - parallel:
          count: 3
          do: [let: {size: index + 1, total: total + 1, last: index}, delay: 1, delay: size]
      - delay: total + last
