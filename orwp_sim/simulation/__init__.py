"""The SimPy processes, and the run that wires motion, channel, links and trace together."""
