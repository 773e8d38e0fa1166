"""What one user could get: the choice of sources, error bounds, SM and OFDM."""
