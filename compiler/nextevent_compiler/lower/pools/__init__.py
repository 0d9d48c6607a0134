"""Pools: their units, the claims on them, and who gets them next."""
