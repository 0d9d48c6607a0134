nextevent: 0
