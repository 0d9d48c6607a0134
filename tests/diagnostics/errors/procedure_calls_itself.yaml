nextevent: 1
procedures:
  serve: {do: [{call: tidy}]}
  tidy: {do: [{call: serve}]}
