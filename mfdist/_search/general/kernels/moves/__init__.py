"""Kernels that move one variable at a time, on polynomials of any degree."""
