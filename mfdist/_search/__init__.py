"""Searches: each turns a problem and a random stream into a sequence of restarts."""
