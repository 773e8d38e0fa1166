"""The SimPy processes, and the engine that wires them to the channel, the links and the trace."""
