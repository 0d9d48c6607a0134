"""The native engine: a module's routines, and the runtime that they call, as machine code.

`translation` turns the annotated Python into LLVM's language, `llvm` turns that into machine code,
and `image` copies a constructed state into the memory that it works on. `library` holds what
stands in for Python's containers, the event list and NumPy's generator.
"""
