nextevent: 1
distributions:
  gap: {sequence: {file: "C:\data\gaps.csv"}}
