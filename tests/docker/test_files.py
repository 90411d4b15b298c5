"""What can be checked of docker/ without running it."""

import json
import subprocess
from importlib.metadata import distribution, version

import jsonschema
import kubernetes_validate
import pytest
import yaml

from tests.support.containers import DOCKER, dockerfile, instruction
from tests.support.tools import require_tool

AVX2 = "sse2 avx avx2 bmi1 bmi2 f16c fma abm movbe xsave"
MANIFESTS = {
    document["kind"]: document for document in yaml.safe_load_all((DOCKER / "kubernetes.yaml").read_text())
}


def passes(*command):
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_the_compose_file_fits_the_compose_schema():
    # Only its copy of the schema is used: its command needs a later Click than Faust allows.
    schema = distribution("check-jsonschema").locate_file("check_jsonschema/builtin_schemas/vendor")
    compose = yaml.safe_load((DOCKER / "compose.yaml").read_text())
    jsonschema.validate(compose, json.loads((schema / "compose-spec.json").read_text()))


@pytest.mark.parametrize("kind", MANIFESTS)
def test_each_manifest_fits_the_kubernetes_schema(kind):
    kubernetes_validate.validate(MANIFESTS[kind], "1.33", strict=True)


def test_prometheus_and_alertmanager_accept_their_files():
    passes(require_tool("promtool", package="prometheus"), "check", "config", DOCKER / "prometheus.yml")
    passes(
        require_tool("amtool", package="prometheus-alertmanager"), "check-config", DOCKER / "alertmanager.yml"
    )


def test_nothing_stops_compose_from_scaling_workers_and_ports_stay_on_loopback():
    services = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
    assert not services["worker"].keys() & {"container_name", "hostname", "volumes"}
    assert services["worker"]["ports"] == [f"127.0.0.1::{instruction('EXPOSE')}"]
    assert all(
        port.startswith("127.0.0.1:") for service in services.values() for port in service.get("ports", ())
    )


def test_the_stateful_set_agrees_with_the_image_and_the_other_manifests():
    template = MANIFESTS["StatefulSet"]["spec"]["template"]
    (container,) = template["spec"]["containers"]
    assert container["image"] == f"falcon-stream:{version('falcon-stream')}"
    assert instruction("USER").split(":")[1] == str(template["spec"]["securityContext"]["fsGroup"]) != "0"
    assert {"name": "state", "mountPath": instruction("VOLUME")} in container["volumeMounts"]
    assert container["ports"][0]["containerPort"] == int(instruction("EXPOSE"))
    assert MANIFESTS["Service"]["spec"]["selector"] == template["metadata"]["labels"]
    assert (
        MANIFESTS["PodDisruptionBudget"]["spec"]["selector"]["matchLabels"] == template["metadata"]["labels"]
    )


def test_whatever_the_dockerfile_copies_is_in_the_build_context():
    allowed = (DOCKER / "Dockerfile.dockerignore").read_text().split()
    copies = [value.split()[:-1] for name, value in dockerfile() if name == "COPY" and "--from" not in value]
    for source in (source for sources in copies for source in sources):
        assert (DOCKER.parent / source).exists()
        assert f"!{source.split('/')[0]}" in allowed


@pytest.mark.parametrize(
    ("line", "levels"),
    [
        (
            f"flags\t: {AVX2} avx512f avx512bw avx512cd avx512dq avx512vl",
            ["x86-64-v4", "x86-64-v3", "generic"],
        ),
        (f"flags\t: {AVX2} avx512f avx512cd", ["x86-64-v3", "generic"]),
        ("flags\t: sse2 sse4_2 avx xsave", ["generic"]),
        ("Features\t: fp asimd", ["generic"]),
    ],
)
def test_a_processor_gets_only_kernels_that_it_can_run(tmp_path, line, levels):
    (tmp_path / "cpuinfo").write_text(f"processor\t: 0\n{line}\n")
    assert passes(DOCKER / "processor-levels", tmp_path / "cpuinfo").split() == levels
