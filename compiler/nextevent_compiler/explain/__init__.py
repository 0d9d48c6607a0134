"""What the compiler can say of a model: its graph, its queueing system and its units."""
