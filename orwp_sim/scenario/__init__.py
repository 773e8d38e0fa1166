"""The scenario: its schema, loading, overrides and messages for bad input."""
