nextevent: 1
name: mm1_process
parameters: {length: 1000}
distributions:
  gap: {exponential: {mean: 1}}
  work: {exponential: {mean: 0.9}}
pools: {clerk: 1}
sources:
  customers: {every: gap(), limit: length, to: errand}
processes:
  errand:
    do:
      - seize: clerk
      - delay: work()
      - release: clerk
report: {answer: clerk.Wq}
