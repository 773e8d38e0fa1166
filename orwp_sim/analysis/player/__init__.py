"""The replay page: one HTML file, built from the sources beside this module and a trace."""
