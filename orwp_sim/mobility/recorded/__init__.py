"""Recorded movement: one reader for each format, and the paths placed in the room."""
