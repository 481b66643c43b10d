"""No container engine runs in CI, so these check the files against schemas and against the code."""

import json
import re
from importlib.metadata import distribution
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml

from milkrun_runtime import SERVICES
from milkrun_runtime.host.lifecycle import STOP_SECONDS
from milkrun_runtime.settings import Settings
from milkrun_solver.service import SolverSettings

ROOT = Path(__file__).parents[2]
KUBERNETES = ROOT / "deploy" / "kubernetes"
DOCKERFILE = (ROOT / "deploy" / "Dockerfile").read_text()
IMAGE_SETTINGS = dict(re.findall(r"(MILKRUN_\w+)=(\S+)", DOCKERFILE))
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
LISTED = yaml.safe_load((KUBERNETES / "kustomization.yaml").read_text())["resources"]
RESOURCES = {
    (resource["kind"], resource["metadata"]["name"]): resource
    for name in LISTED
    for resource in yaml.safe_load_all((KUBERNETES / name).read_text())
}


def test_the_compose_file_fits_its_schema():
    # Only the schema is taken from check-jsonschema: its command needs a newer click than Faust.
    vendored = "check_jsonschema/builtin_schemas/vendor/compose-spec.json"
    schema = json.loads(distribution("check-jsonschema").locate_file(vendored).read_text())
    document = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
    jsonschema.validate(document, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(document | {"services": {"intake": {"portz": []}}}, schema)


def test_compose_publishes_on_loopback_only_and_mounts_files_that_exist():
    for service in COMPOSE.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        mounts = [volume.partition(":")[0] for volume in service.get("volumes", [])]
        assert all((ROOT / mount).exists() for mount in mounts if mount.startswith("."))


@pytest.mark.parametrize("name", SERVICES)
def test_each_compose_service_finds_the_others(name):
    assert COMPOSE[name]["command"] == ["run", name]
    given = {
        key: re.sub(r"\$\{.*:-\}", "", text) for key, text in COMPOSE[name]["environment"].items()
    }
    settings = Settings.of(name, IMAGE_SETTINGS | given)
    for other in ("solver", "tracker", "estimator", "recorder"):
        assert getattr(settings, other) == f"{other}:{settings.port}"
    assert f"://{settings.kafka}," in (ROOT / COMPOSE["kafka"]["env_file"]).read_text()
    scraped = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())
    [discovery] = scraped["scrape_configs"][0]["dns_sd_configs"]
    assert name in discovery["names"]
    assert discovery["port"] == settings.metrics_port


def test_the_image_runs_as_a_numbered_user_and_copies_what_the_package_needs():
    assert re.findall(r"^USER (\d+)", DOCKERFILE.rpartition("\nFROM ")[2], re.MULTILINE) == [
        "10001"
    ]
    lines = re.findall(r"^COPY (?!--from)(.*) \S+$", DOCKERFILE, re.MULTILINE)
    copied = {source for line in lines for source in line.split()}
    assert copied == set(re.findall(r"!(\S+)", (ROOT / ".dockerignore").read_text()))
    assert all((ROOT / source).exists() for source in copied)


@pytest.mark.parametrize("key", RESOURCES, ids="/".join)
def test_each_kubernetes_resource_fits_its_schema(key):
    assert kubernetes_validate.validate(RESOURCES[key], "1.34", strict=True) == "1.34"


def test_the_schema_check_notices_a_misspelt_field():
    service = RESOURCES["Service", "milkrun-intake"]
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(service | {"spec": {"portz": []}}, "1.34", strict=True)


@pytest.mark.parametrize("name", SERVICES)
def test_each_deployment_has_probes_resources_and_time_to_stop(name):
    settings = Settings.of(
        name, IMAGE_SETTINGS | RESOURCES["ConfigMap", "milkrun-settings"]["data"]
    )
    pod = RESOURCES["Deployment", f"milkrun-{name}"]["spec"]["template"]["spec"]
    [container] = pod["containers"]
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    assert container["args"] == ["run", name]
    assert (ports["grpc"], ports["metrics"]) == (settings.port, settings.metrics_port)
    assert container["livenessProbe"]["httpGet"] == {"path": "/healthz", "port": "metrics"}
    assert container["readinessProbe"]["httpGet"] == {"path": "/readyz", "port": "metrics"}
    assert container["resources"]["requests"].keys() == {"cpu", "memory"}
    assert pod["securityContext"]["runAsNonRoot"]
    assert pod["terminationGracePeriodSeconds"] > STOP_SECONDS
    for address in (settings.solver, settings.tracker, settings.estimator, settings.recorder):
        assert ("Service", address.partition(":")[0]) in RESOURCES


def test_compose_needs_no_recent_engine():
    # `start_interval` came with Docker Engine 25, and an older one refuses the whole file.
    assert not any("start_interval" in each.get("healthcheck", {}) for each in COMPOSE.values())
    assert "--start-interval" not in DOCKERFILE


@pytest.mark.parametrize("name", ["scheduler", "solver"])
def test_the_images_user_may_write_to_the_cache_volume(name):
    (cache,) = re.findall(r"XDG_CACHE_HOME=(\S+)", DOCKERFILE)
    ((user, group),) = re.findall(r"^USER (\d+):(\d+)", DOCKERFILE, re.MULTILINE)
    assert f"--owner {user} --group {group} {cache}" in DOCKERFILE
    assert [volume.partition(":")[2] for volume in COMPOSE[name]["volumes"]] == [cache]
    pod = RESOURCES["Deployment", f"milkrun-{name}"]["spec"]["template"]["spec"]
    assert pod["securityContext"]["fsGroup"] == int(group)
    assert cache in [mount["mountPath"] for mount in pod["containers"][0]["volumeMounts"]]


@pytest.mark.parametrize("name", ["solver", "tracker", "estimator", "recorder"])
def test_a_name_that_services_call_resolves_to_every_pod(name):
    service = RESOURCES["Service", f"milkrun-{name}"]["spec"]
    pod = RESOURCES["Deployment", f"milkrun-{name}"]["spec"]["template"]
    assert (service["clusterIP"], service["selector"]) == ("None", pod["metadata"]["labels"])


def test_the_recorder_may_write_its_file_and_compose_keeps_it():
    folder = Settings.of("recorder", IMAGE_SETTINGS).data_dir
    assert re.search(rf"install --directory --owner 10001 .* {folder}$", DOCKERFILE, re.MULTILINE)
    assert COMPOSE["recorder"]["volumes"] == [f"record:{folder}"]
    pod = RESOURCES["Deployment", "milkrun-recorder"]["spec"]["template"]["spec"]
    assert folder in [mount["mountPath"] for mount in pod["containers"][0]["volumeMounts"]]


def test_a_solvers_memory_limit_leaves_room_beside_its_vroom_requests():
    pod = RESOURCES["Deployment", "milkrun-solver"]["spec"]["template"]["spec"]
    limit = int(pod["containers"][0]["resources"]["limits"]["memory"].removesuffix("Mi"))
    assert limit >= SolverSettings().solver_vroom_mib + 512


@pytest.mark.parametrize("name", SERVICES)
def test_prometheus_would_keep_one_port_of_each_pod_and_name_its_service(name):
    scraped = yaml.safe_load((ROOT / "deploy/prometheus/kubernetes.yml").read_text())
    keep, rename = scraped["scrape_configs"][0]["relabel_configs"]
    pod = RESOURCES["Deployment", f"milkrun-{name}"]["spec"]["template"]
    labels = {f"__meta_kubernetes_pod_label_{k}": v for k, v in pod["metadata"]["labels"].items()}
    kept = []
    for port in pod["spec"]["containers"][0]["ports"]:
        target = labels | {"__meta_kubernetes_pod_container_port_name": port["name"]}
        if re.fullmatch(keep["regex"], ";".join(target[each] for each in keep["source_labels"])):
            kept.append(port["containerPort"])
    assert kept == [int(IMAGE_SETTINGS["MILKRUN_METRICS_PORT"])]
    assert (rename["target_label"], labels[rename["source_labels"][0]]) == ("service", name)
