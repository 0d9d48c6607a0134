nextevent: 1
stop: {at: 10}
state: {busy: true}
initialize: [{schedule: retry, after: 1}]
events:
  retry:
    do:
      - if: busy
        then: [{schedule: retry, after: 0}]
        else: [{set: {busy: false}}]
