nextevent: 1
report:
  a: __import__('os')
  b: now.__class__
  c: "[x for x in range(3)]"
  d: "lambda: 1"
  e: open(1)
