"""From a tree of the right shape to a model whose names and types are checked."""
