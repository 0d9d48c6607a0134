nextevent: 1
state: {n: 0}
processes:
  p: {initial: 1, do: [set: {n: n + 1}], to: q}
  q: {do: [set: {n: n - 1}], to: p}
