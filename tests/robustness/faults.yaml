# Each value of `fault` fails in its own way, so that one native compile serves every test.
nextevent: 1
name: faults
parameters:
  fault: 0
  chance: 1 # that a replication meets the fault
distributions:
  unlucky: {bernoulli: {p: chance}}
  gap: {uniform: {min: 1, max: 2}}
  recorded: {sequence: {values: [1, 2]}}
state:
  x: 1.0
  n: 3
  desks: {size: 2, initial: 0}
queues:
  line: {fields: {arrived: float}}
initialize:
  - if: unlucky()
    then: [{schedule: trouble, after: gap()}]
events:
  trouble:
    do:
      - {if: fault == 1, then: [{schedule: trouble, after: -x}]}
      - {if: fault == 2, then: [{dequeue: line}]}
      - {if: fault == 3, then: [{set: {"desks[n]": 1}}]}
      - {if: fault == 4, then: [{set: {x: recorded() + recorded() + recorded()}}]}
      - {if: fault == 5, then: [{assert: n < 3, message: too many}]}
      - {if: fault == 6, then: [{set: {n: -1}}]}
      - {if: fault == 7, then: [{while: n > 0, do: [{set: {n: n * n}}]}]}
      - {if: fault == 8, then: [{while: n > 0, do: [{set: {n: n % 5 + 1}}]}]}
      - {if: fault == 9, then: [{schedule: trouble}]}
      - {if: fault == 10, then: [{enqueue: line, with: {arrived: now}}, {schedule: trouble, after: 1}]}
      - {if: fault == 11, then: [{schedule: trouble, after: 1}, {schedule: trouble, after: 2}]}
      - {if: fault == 12, then: [{set: {x: 1 / (n - 3)}}]}
      - {if: fault == 13, then: [{schedule: trouble, after: x * inf - inf}]}
      - {if: fault == 14, then: [{schedule: trouble, at: now - 1}]}
      - {if: fault == 15, then: [{set: {x: "desks[n - 4]"}}]}
      - {if: fault == 16, then: [{call: look}]}
      - {if: fault == 17, then: [{schedule: trouble, after: 1}]}
      - {if: fault == 18, then: [{for: i, in: range(10**15), do: [{set: {x: sin(x + i)}}]}]}
procedures:
  look:
    do:
      - set: {x: line.first.arrived}
invariants: [n >= 0]
report: {last: x}
