"""The native engine: Numba compiles a module's routines, and the runtime that they call.

Objects become C-like structures, so the runtime is written once for both engines. Only the
containers, the event list and the bit generator have counterparts here. `build` alone imports
Numba; a cached model loads with llvmlite.
"""
