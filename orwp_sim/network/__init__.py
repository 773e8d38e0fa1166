"""Who gets what, and when: feedback, handover, the carriers and their schedulers."""
