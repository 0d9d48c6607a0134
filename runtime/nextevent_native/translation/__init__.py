"""From annotated Python to LLVM's language. docs/architecture.md says which Python that may be."""
