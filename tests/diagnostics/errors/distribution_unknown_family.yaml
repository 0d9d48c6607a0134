nextevent: 1
distributions:
  gap: {exponental: {mean: 2}}
  size: {gaussian: {mean: 2, sd: 1}}
