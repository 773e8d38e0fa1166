"""What can be learnt from a trace: summaries, plots, exports and the player."""
