"""How people and phones move: random waypoints, recorded paths and orientation."""
