"""From gains to decisions. Array functions that know nothing of SimPy, files or the command line."""
