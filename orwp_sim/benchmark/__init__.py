"""Measuring speed, memory and the error of the diffuse modes. docs/performance.md gives the method."""
