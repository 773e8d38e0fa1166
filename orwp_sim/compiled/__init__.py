"""Support for the Numba kernels: their decorators, their cache, and an explicit SIMD type."""
