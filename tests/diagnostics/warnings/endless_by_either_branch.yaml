nextevent: 1
distributions:
  minor: {bernoulli: {p: 0.9}}
initialize: [{schedule: failure, after: 9}]
events:
  failure:
    do:
      - if: minor()
        then: [{schedule: repair, after: 1}]
        else: [{call: replace}]
  repair: {do: [{schedule: failure, after: 9}]}
procedures:
  replace: {do: [{schedule: failure, after: 20}]}
