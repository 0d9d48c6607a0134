nextevent: one
