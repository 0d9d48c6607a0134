nextevent: 1
priority: 1
after: 2
