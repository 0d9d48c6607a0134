nextevent: 1
entities: {customer: {fields: {number: int, weight: float}}}
state: {count: 0}
distributions:
  unnumbered: {exponential: {mean: 1}, per_entity: true}
  of_state: {exponential: {mean: 1}, per_entity: count}
  replayed: {args: {who: customer}, sequence: {values: [1, 2]}, per_entity: who.number}
