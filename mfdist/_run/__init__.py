"""The solve loop, and the two ends of it: the coordinator and the worker."""
