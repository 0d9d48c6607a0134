"""The procedures that turn replications into an answer: run, compare, select and analyze."""
