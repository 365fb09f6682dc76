"""The solvers that a user would pick instead, each on one thread, in a process with caps."""

from experiments.peers.instance import Instance, as_instance
from experiments.peers.runner import PEERS, Outcome, run_peer, sweep_setting

__all__ = ["PEERS", "Instance", "Outcome", "as_instance", "run_peer", "sweep_setting"]
