"""Logs in an object store: moto's S3 server, on loopback."""

import uuid

import pyarrow.parquet as pq
import pytest
from moto.server import ThreadedMotoServer
from pyarrow import fs

import mfdist
from mfdist._log import lock, merge, read_results
from mfdist._log.store import Store
from mfdist._log.writer import LogWriter, prepare

SPEC = {"generate": {"family": "kp", "n": 20}, "seeds": [0, 1, 2], "restarts": 2}


@pytest.fixture(scope="module")
def endpoint():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        yield f"127.0.0.1:{server.get_host_and_port()[1]}"
        server.stop()


def address(endpoint, bucket):
    options = f"scheme=http&endpoint_override={endpoint}&region=us-east-1"
    return f"s3://key:hidden@{bucket}/runs?{options}"


@pytest.fixture
def uri(endpoint, monkeypatch):
    monkeypatch.setattr(lock, "RENEW_SECONDS", 0.2)
    bucket = uuid.uuid4().hex
    files, _ = fs.FileSystem.from_uri(address(endpoint, bucket) + "&allow_bucket_creation=true")
    files.create_dir(bucket)
    return address(endpoint, bucket)


def test_solves_are_logged_and_merged(uri, monkeypatch):
    monkeypatch.setattr(merge, "MOST_TINY_PARTS", 3)
    problem = mfdist.generate("qkp", 30)
    results = [mfdist.solve(problem, restarts=2, seed=seed, log_dir=uri) for seed in range(4)]
    files, root = fs.FileSystem.from_uri(uri)
    logged = pq.read_table(f"{root}/results", filesystem=files).sort_by("seed")
    assert logged["x"].to_pylist() == [result.x.tolist() for result in results]
    assert len(files.get_file_info(fs.FileSelector(f"{root}/results"))) == 3  # with the header


def test_a_sweep_resumes(uri):
    assert mfdist.sweep(SPEC, uri).new == 3
    assert mfdist.sweep(SPEC | {"seeds": [0, 1, 2, 3]}, uri).new == 1
    assert sorted(read_results(uri)["seed"].to_pylist()) == [0, 1, 2, 3]


def test_a_second_sweep_is_refused(uri):
    held = lock.try_lock(prepare(uri), "sweep")
    with pytest.raises(mfdist.InputError, match="in use"):
        mfdist.sweep(SPEC, uri)
    held.release()
    assert mfdist.sweep(SPEC, uri).new == 3


def test_a_silent_holder_loses_the_folder_and_writes_no_more(uri, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 1.0)
    monkeypatch.setattr(lock, "RENEW_SECONDS", 600.0)
    sleeper = LogWriter(Store(uri), lock.try_lock(prepare(uri), "sweep"))
    monkeypatch.setattr(lock, "RENEW_SECONDS", 0.2)
    assert mfdist.sweep(SPEC, uri).new == 3
    sleeper.add("late", [], {"run_id": "late"})
    sleeper.close()
    assert "another sweep" in sleeper.error
    assert read_results(uri).num_rows == 3


def test_a_missing_bucket_is_named_without_the_keys(endpoint):
    with pytest.raises(mfdist.InputError, match="s3://absent/runs") as refusal:
        mfdist.sweep(SPEC, address(endpoint, "absent"))
    assert "hidden" not in str(refusal.value)
