nextevent: 1
stations: {desk: {service: 1}}
processes:
  care:
    initial: 2
    do:
      - seize: desk
