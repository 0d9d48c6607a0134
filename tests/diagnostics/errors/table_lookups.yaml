nextevent: 1
parameters:
  stay: {minor: 600, major: 1440}
  route: [[2, 0], [1]]
state:
  kind: {one_of: [minor, major, critical], initial: minor}
  total: 0
initialize:
  - for: r
    in: route
    do: [set: {total: r}]
report:
  missing: stay[kind]
  by_number: stay[0]
  dotted: stay.minor
  whole: stay + 1
  row: route[0] + 1
  deep: route[0][0][0]
  comma: route[0, 1]
  both: route[:][:]
  position: argmin(stay)
