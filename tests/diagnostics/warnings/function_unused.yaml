nextevent: 1
parameters: {rate: 2, gap: 1 / rate}
functions: {twice: {args: {x: float}, value: 2 * x}}
report: {rate: rate}
