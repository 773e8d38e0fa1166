"""Experiments over many runs: sweeps, and the results of the paper."""
