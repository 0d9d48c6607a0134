nextevent: 1
distributions:
  gap: {sequence: {values: [1, 2], repeat: yes}}
