"""FLARE's side of the tests: a provisioned server and two sites, set up as docs/flare.md says, and submitters."""

import json
import os
import socket
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from flare_study import HOSPITALS, Study, wait_until
from nvflare.fuel.flare_api.flare_api import new_secure_session

# The sites know Ada. Eve may submit jobs to FLARE, and is nobody in Remit.
SUBMITTERS = ("ada", "eve")


class System:
    def __init__(self, folder: Path, study: Study) -> None:
        self.folder, self.study = folder, study
        self.kits = folder / "provisioned" / "study" / "prod_00"
        self.sessions: dict[str, Any] = {}
        self.datasets: dict[str, dict[str, str]] = {hospital: {} for hospital in HOSPITALS}
        # FLARE has no telemetry or update check to turn off. It does keep settings in the home folder.
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("TEST_")}
        self.environment |= {"HOME": str(folder), "no_proxy": "*"}

    def dataset(self, hospital: str, numbers: str) -> str:
        slug = self.study.register("dataset", hospital)
        (self.folder / slug).write_text(numbers)
        self.datasets[hospital][f"flare/{slug}"] = str(self.folder / slug)
        self.configure(hospital)
        return slug

    def configure(self, hospital: str, **changes: object) -> None:
        settings = {
            "url": self.study.url,
            "token_file": str(self.folder / f"{hospital}.token"),
            "organization": hospital,
            "submitters": [{"name": "ada@example.org", "org": "north", "remit_user": "ada"}],
            "datasets": self.datasets[hospital],
            "poll_seconds": 1,
        }
        (self.kits / hospital / "local" / "remit.json").write_text(json.dumps(settings | changes))

    def submit(self, folder: Path, submitter: str = "ada") -> str:
        return str(self.sessions[submitter].submit_job(str(folder)))

    def finished(self, job: str) -> Any:
        """The job's meta, as its submitter sees it with `list_jobs -d`."""

        def listed() -> Any:
            (meta,) = self.sessions["ada"].list_jobs(detailed=True, id_prefix=job)
            return meta

        def is_over() -> bool:
            meta = listed()
            return meta["status"].startswith("FINISHED") and "job_deploy_detail" in meta

        wait_until(f"job {job} has finished", is_over)
        return listed()

    @contextmanager
    def running(self) -> Iterator["System"]:
        self._provision()
        with ExitStack() as stack:
            stack.enter_context(self._started("localhost"))
            wait_until("the server listens", lambda: "Server started" in (self.folder / "localhost.log").read_text())
            for hospital in HOSPITALS:
                stack.enter_context(self._started(hospital))
            for submitter in SUBMITTERS:
                name = f"{submitter}@example.org"
                self.sessions[submitter] = new_secure_session(name, str(self.kits / name), timeout=60)
                stack.callback(self.sessions[submitter].close)
            wait_until("the sites have joined", lambda: len(self.sessions["ada"].get_system_info().client_info) == 2)
            yield self

    def _provision(self) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        builders = ("workspace.Workspace", "static_file.StaticFile", "cert.Cert", "signature.Signature")
        project = {
            "api_version": 3,
            "name": "study",
            "description": "Tests",
            "participants": [
                {"name": "localhost", "type": "server", "org": "hub", "fed_learn_port": port},
                *({"name": hospital, "type": "client", "org": hospital} for hospital in HOSPITALS),
                *(
                    {"name": f"{name}@example.org", "type": "admin", "org": "north", "role": "lead"}
                    for name in SUBMITTERS
                ),
            ],
            "builders": [{"path": f"nvflare.lighter.impl.{builder}Builder"} for builder in builders],
        }
        (self.folder / "project.yml").write_text(json.dumps(project))
        command = ["nvflare", "provision", "-p", "project.yml", "-w", "provisioned"]
        subprocess.run(command, cwd=self.folder, env=self.environment, check=True)

        local = self.kits / "localhost" / "local"
        stock = (local / "resources.json.default").read_text()
        (local / "resources.json").write_text(stock.replace("/tmp/nvflare", str(self.folder / "store")))
        for hospital in HOSPITALS:
            local = self.kits / hospital / "local"
            resources = json.loads((local / "resources.json.default").read_text())
            resources["components"] = [
                *(component for component in resources["components"] if component["id"] != "process_launcher"),
                {"id": "process_launcher", "path": "remit_flare.launcher.RemitLauncher"},
                {"id": "app_deployer", "path": "remit_flare.deployer.RemitDeployer"},
            ]
            (local / "resources.json").write_text(json.dumps(resources))
            (self.folder / f"{hospital}.token").write_text(f"{self.study.executors[hospital]}\n")
            self.configure(hospital)

    @contextmanager
    def _started(self, name: str) -> Iterator[None]:
        command = [str(self.kits / name / "startup" / "sub_start.sh"), "--once"]
        with (
            (self.folder / f"{name}.log").open("w") as log,
            subprocess.Popen(command, cwd=self.folder, env=self.environment, stdout=log, stderr=log) as process,
        ):
            try:
                yield
            finally:
                parent = psutil.Process(process.pid)
                for member in [parent, *parent.children(recursive=True)]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
