"""The Parquet log: a folder with the tables `restarts/` and `results/`."""

from mfdist._log.reader import read_restarts, read_results
from mfdist._log.run_log import open_run_log

__all__ = ["open_run_log", "read_restarts", "read_results"]
