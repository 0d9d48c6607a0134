nextevent: 1
sources:
  callers: {replay: {file: absent.csv, at: arrived}, to: desk}
stations:
  desk: {service: 1}
