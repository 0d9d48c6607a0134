nextevent: 1
distributions:
  gap: {exponential: {rate: 10 if now % 24 < 8 else 1}}
sources:
  shoppers: {every: gap(), until: 48, to: till}
stations:
  till: {service: 0.01}
