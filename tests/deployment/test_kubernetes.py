"""The manifest's containers, run as processes with the image's settings."""

import re

import yaml

from app.settings import Settings
from tests.support.jobs import POWELL, solve
from tests.support.processes import ROOT

SERVICE, *DEPLOYMENTS = yaml.safe_load_all((ROOT / "deploy" / "kubernetes.yaml").read_text())
PODS = [deployment["spec"]["template"] for deployment in DEPLOYMENTS]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
PROMISED_STOP_SECONDS = 10


def test_the_manifest_agrees_with_itself_and_the_image(monkeypatch):
    monkeypatch.delenv("PORT", raising=False)
    for name, value in re.findall(r"(BOXNEWTON_\w+)=(\S+)", DOCKERFILE):
        monkeypatch.setenv(name, value)
    image = Settings()
    assert image.host == "0.0.0.0"
    assert [pod["metadata"]["labels"] for pod in PODS].index(SERVICE["spec"]["selector"]) == 0
    for deployment, pod in zip(DEPLOYMENTS, PODS, strict=True):
        assert deployment["spec"]["selector"]["matchLabels"] == pod["metadata"]["labels"]
        assert f"USER {pod['spec']['securityContext']['runAsUser']}\n" in DOCKERFILE
        [container] = pod["spec"]["containers"]
        [port] = container["ports"]
        assert port["name"] == SERVICE["spec"]["ports"][0]["targetPort"]
        assert port["containerPort"] == image.port == image.worker_port
        assert f"EXPOSE {port['containerPort']}\n" in DOCKERFILE
        pause = (
            container["lifecycle"]["preStop"]["exec"]["command"][1]
            if "lifecycle" in container
            else 0
        )
        assert pod["spec"]["terminationGracePeriodSeconds"] > int(pause) + PROMISED_STOP_SECONDS


def test_its_containers_pass_their_probes_solve_and_stop(postgres, new_service):
    secret = {"database": postgres.new_database(), "api-keys": "key"}
    containers, processes = [pod["spec"]["containers"][0] for pod in PODS], []
    for container in containers:
        settings = {
            variable["name"].removeprefix("BOXNEWTON_").lower(): secret[
                variable["valueFrom"]["secretKeyRef"]["key"]
            ]
            for variable in container["env"]
        }
        assert settings.keys() <= Settings.model_fields.keys()
        processes.append(
            new_service(" ".join(container["args"]), worker_port=0, **settings).launch()
        )
    replica, _ = [process.wait_until_up() for process in processes]
    replica.client.headers["Authorization"] = "Bearer key"
    assert solve(replica.client, POWELL)["result"]["success"]
    del replica.client.headers["Authorization"]
    for container, process in zip(containers, processes, strict=True):
        for kind in ("startup", "liveness", "readiness"):
            probe = container[f"{kind}Probe"]["httpGet"]
            assert probe["port"] == container["ports"][0]["name"]
            assert process.client.get(probe["path"]).status_code == 200
        assert process.stop() == 0
