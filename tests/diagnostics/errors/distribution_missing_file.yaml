nextevent: 1
distributions:
  gap: {sequence: {file: no_such_file.csv, column: gap}}
