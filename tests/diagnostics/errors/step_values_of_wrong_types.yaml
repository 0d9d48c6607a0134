nextevent: 1
attributes: {kind: {one_of: [minor, major], initial: minor}}
pools: {bay: {count: 2, size: 1}}
processes:
  care:
    initial: 2
    do:
      - {use: "bay[kind]", time: 1}
      - {parallel: {count: 1.5, do: [{delay: 1}]}}
