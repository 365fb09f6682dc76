"""Output that would be lost with a Ray job's working directory."""

import itertools
import os
from pathlib import Path

from mfdist._errors import InputError

# Ray unpacks a job's `working_dir` below a folder of this name, and deletes it after the job.
_JOB_COPIES = ("runtime_resources", "working_dir_files")


def refuse_lost_output(path: str | os.PathLike[str]) -> None:
    """Raise `InputError` if this path lies in a Ray job's temporary working directory."""
    folders = Path(os.path.expanduser(path)).resolve().parts
    if _JOB_COPIES in itertools.pairwise(folders):
        raise InputError(
            f"{os.fspath(path)} is inside this Ray job's working directory, a temporary copy "
            "that Ray deletes: give an absolute path, or a URI such as s3://bucket/runs"
        )
