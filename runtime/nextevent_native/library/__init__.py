"""The part of the runtime that exists only as machine code, in the same subset of Python."""
