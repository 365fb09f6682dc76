"""Output that would be lost with a Ray job's working directory."""

import itertools
import os
from pathlib import Path

from mfdist._errors import InputError
from mfdist._log.store import Location, is_uri

# Ray unpacks a job's `working_dir` below a folder of this name, and deletes it after the job.
_JOB_COPIES = ("runtime_resources", "working_dir_files")


def refuse_lost_output(location: Location) -> None:
    """Raise `InputError` if this path lies in a Ray job's temporary working directory."""
    if is_uri(location):
        return
    folders = Path(os.path.expanduser(location)).resolve().parts
    if _JOB_COPIES in itertools.pairwise(folders):
        raise InputError(
            f"{os.fspath(location)} is inside this Ray job's working directory, a temporary copy "
            "that Ray deletes: give an absolute path, or a URI such as s3://bucket/runs"
        )
