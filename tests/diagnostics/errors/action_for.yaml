nextevent: 1
initialize:
  - {for: i, in: 5, do: []}
  - {for: i, in: range(2.5), do: [{set: {i: 0}}]}
