nextevent: 1
initialize:
  - cancel: arival
events:
  arrival: {do: []}
