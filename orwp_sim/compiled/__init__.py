"""Support for the Numba kernels: the caching decorator and an explicit SIMD type."""
