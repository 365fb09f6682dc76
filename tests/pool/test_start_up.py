import json
import os
import socket
from pathlib import Path

import pytest

from tests.log.readers import PATIENCE_SECONDS

LOOPBACK = {"127.0.0.1", "::ffff:127.0.0.1", "::1"}


def without_ray_settings(home):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    return kept | {"HOME": str(home), "RAY_TMPDIR": os.environ.get("RAY_TMPDIR", "/tmp")}


def test_a_private_ray_keeps_to_itself(start, tmp_path):
    program = start(Path(__file__).with_name("private_ray.py"), env=without_ray_settings(tmp_path))
    printed, complaints = program.communicate(timeout=2 * PATIENCE_SECONDS)
    assert program.returncode == 0, complaints
    found = json.loads(printed)
    assert found["addresses"] and set(found["addresses"]) <= LOOPBACK
    assert found["started_once"] and found["cloud_probe_off"] and found["unharmed"]
    assert found["workers_home"] == str(tmp_path)
    assert not list(tmp_path.glob("*ray*"))


@pytest.mark.parametrize("address", ["127.0.0.1:{port}", "no-port"])
def test_an_address_with_no_cluster_is_an_input_error(start, tmp_path, address):
    code = (
        "import sys, mfdist\n"
        "try: mfdist.solve(mfdist.knapsack([1], [1], 1), address=sys.argv[1])\n"
        "except mfdist.InputError as error: print(error)"
    )
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = address.format(port=deaf.getsockname()[1])
        program = start("-c", code, address, env=without_ray_settings(tmp_path))
        printed, _ = program.communicate(timeout=PATIENCE_SECONDS)
    assert f"cannot join a Ray cluster at {address!r}" in printed
