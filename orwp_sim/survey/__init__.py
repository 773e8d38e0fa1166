"""A room before anyone walks in it: coverage maps and impulse responses."""
