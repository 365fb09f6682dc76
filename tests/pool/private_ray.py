"""A user's program that lets mfdist start Ray, and then prints what it finds as JSON."""

import json
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import ray  # before mfdist, so that Ray has read its settings already

import mfdist


def solve():
    return mfdist.solve(mfdist.generate("qkp", 40), restarts=4, workers=2).feasible


def servers():
    found = psutil.Process().children(recursive=True)
    return [process.pid for process in found if process.name() == "gcs_server"]


def listening_addresses():
    for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
        for connection in process.net_connections():
            if connection.status == "LISTEN":
                yield connection.laddr.ip


def usage_reporters_home():
    for process in psutil.Process().children():
        if any(word.endswith("dashboard.py") for word in process.cmdline()):
            return Path(process.environ()["HOME"])


environment = dict(os.environ)
with ThreadPoolExecutor(1) as passing_thread:
    assert passing_thread.submit(solve).result()
first_servers = servers()
assert solve()
unharmed = os.environ == environment and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
found = {
    "started_once": len(first_servers) == 1 and servers() == first_servers,
    "addresses": sorted(set(listening_addresses())),
    "cloud_probe_off": (usage_reporters_home() / "ray_bootstrap_config.yaml").exists(),
    "unharmed": unharmed,
    "workers_home": ray.get(ray.remote(num_cpus=0)(lambda: os.environ["HOME"]).remote()),
}
json.dump(found, sys.stdout)
