"""From poses to optical gains. Array functions that know nothing of SimPy, files or the command line."""
