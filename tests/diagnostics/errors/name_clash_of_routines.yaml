nextevent: 1
events:
  serve: {do: []}
procedures:
  serve: {do: []}
