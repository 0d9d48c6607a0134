"""The clock and the event list, queues and statistical counters: what events work on."""
