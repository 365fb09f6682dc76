"""Many runs into one log, each exactly once, however often the sweep is stopped and resumed."""

from mfdist._sweep.driver import sweep

__all__ = ["sweep"]
