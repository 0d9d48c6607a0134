nextevent: 1
invariants: [max(1, 2) > 0]
