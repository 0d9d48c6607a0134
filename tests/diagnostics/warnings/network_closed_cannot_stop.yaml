nextevent: 1
distributions:
  life: {exponential: {mean: 20}}
  work: {exponential: {mean: 1}}
sources:
  machines: {every: life(), population: 5, to: shop}
stations:
  shop: {service: work(), to: exit}
