"""Reads a network spec as a model of queueing theory, and its report as theory's values."""
