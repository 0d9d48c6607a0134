"""A compiler for discrete-event simulation."""
