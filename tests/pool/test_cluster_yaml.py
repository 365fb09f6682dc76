"""`cluster.yaml`, checked without a network, after Ray has filled in its defaults."""

import re
import tomllib

import botocore.session
import pytest
import yaml
from botocore.validate import validate_parameters
from packaging.requirements import Requirement
from ray.autoscaler._private.util import prepare_config, validate_config


@pytest.fixture
def config(request):
    return prepare_config(yaml.safe_load((request.config.rootpath / "cluster.yaml").read_text()))


def test_it_meets_rays_schema(config):
    validate_config(config)


def test_its_nodes_meet_the_schema_of_ec2_which_ray_does_not_check(config):
    ec2 = botocore.session.get_session().get_service_model("ec2")
    for node_type in config["available_node_types"].values():
        request = node_type["node_config"] | {"MinCount": 1, "MaxCount": 1}
        assert request.pop("SubnetIds") and request["SecurityGroupIds"] and request["ImageId"]
        validate_parameters(request, ec2.operation_model("RunInstances").input_shape)


def test_none_of_rays_unsafe_defaults_is_left(config):
    text = yaml.safe_dump(config, width=10_000)
    assert config["auth_mode"] == "token"
    assert re.findall(r"--dashboard-host=(\S+)", text) == ["127.0.0.1"]
    assert "0.0.0.0" not in text and "ray-wheels" not in text
    for command in config["head_start_ray_commands"] + config["worker_start_ray_commands"]:
        assert "RAY_USAGE_STATS_ENABLED=0" in command


def test_it_pins_a_ray_that_mfdist_accepts(config, request):
    (pinned,) = re.findall(r"ray\[default\]==([\d.]+)", " ".join(config["worker_setup_commands"]))
    project = tomllib.loads((request.config.rootpath / "pyproject.toml").read_text())["project"]
    (needed,) = [need for need in map(Requirement, project["dependencies"]) if need.name == "ray"]
    assert pinned in needed.specifier
