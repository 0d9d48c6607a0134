nextevent: 1
name: ward
description: A patient keeps a cubicle through a fork and join, and may give up waiting for it
parameters: {length: 1000}
distributions:
  gap: {exponential: {mean: 8}}
  task: {args: {m: float}, exponential: {mean: m}}
pools: {cubicle: 8, nurse: 3}
sources:
  patients: {every: gap(), limit: length, to: care}
processes:
  care:
    do:
      - {seize: cubicle, patience: 60}
      - {use: nurse, time: task(10)}
      - parallel:
          - [{delay: task(30)}]
          - [{use: nurse, time: task(5)}]
      - release: cubicle
report: {answer: care.time.mean}
