"""From an event log to a draft of a network, and a check of the draft against the log."""
