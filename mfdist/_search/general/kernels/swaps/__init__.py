"""Tabu searches that weigh every swap at each step, for two structures that make it cheap."""
