nextevent: 1
name: kanban
description: Two machines make parts against cards, and orders take them from the shelf
parameters: {length: 1000}
distributions:
  gap: {exponential: {mean: 1}}
  work: {exponential: {mean: 1.6}}
stocks: {cards: 5, shelf: 0}
sources:
  orders: {every: gap(), limit: length, to: order}
processes:
  machine:
    initial: 2
    do:
      - while: true
        do: [take: cards, delay: work(), put: shelf]
  order:
    do: [take: shelf, put: cards]
report: {answer: shelf.Wq}
