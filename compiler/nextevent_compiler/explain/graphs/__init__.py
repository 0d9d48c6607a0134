"""A model as a graph, and that graph as Mermaid, DOT or a picture."""
