"""What the compiler can tell a page about a model."""
