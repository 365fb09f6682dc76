"""Compiled code that problems need for their evaluation."""
