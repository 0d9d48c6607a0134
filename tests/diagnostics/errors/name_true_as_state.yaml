nextevent: 1
state:
  lamp: {one_of: [true, false], initial: true}
