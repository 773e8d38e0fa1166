"""A Gymnasium environment for learning handover. It needs the "gym" extra."""

from orwp_sim.errors import install_hint

try:
    import gymnasium
except ImportError:
    raise ImportError(f"orwp_sim.gym needs Gymnasium; {install_hint('gym')}") from None

from orwp_sim.gym.environment import HandoverEnv

__all__ = ["HandoverEnv"]

gymnasium.register("orwp_sim/Handover-v0", "orwp_sim.gym:HandoverEnv")
