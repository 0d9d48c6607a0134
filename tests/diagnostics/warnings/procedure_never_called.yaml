nextevent: 1
procedures:
  serve: {do: []}
