"""Support for the Numba kernels: their decorators, their cache, and an explicit SIMD type.

Only `shortcut/` uses Numba's internals. Everything runs without it, through `portable.py`.
"""
