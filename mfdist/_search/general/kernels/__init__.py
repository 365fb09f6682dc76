"""Compiled loops. Each folder is cached as one, and calls no kernel of another."""
