nextevent: 1
state: {a: b + 1, b: a + 1}
