"""Real jobs, submitted to a real FLARE whose sites ask a real Remit."""

import json
import secrets
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import psutil
import pytest
from flare_relay import relay
from flare_study import WORKSPACE, Code, Study, helper, wait_until
from flare_system import System
from nvflare.app_common.np.recipes.fedavg import NumpyFedAvgRecipe
from remit_flare.api import digest_of

EXAMPLE = Path(__file__).parents[3] / "integrations" / "flare" / "example"
SITE_CODE = "app/custom/mean_site.py"

# Appended to the example's site code.
NEVER_ENDS = """
import subprocess, time
def execute(*_):
    child = subprocess.Popen(["sleep", "600"], start_new_session=True)
    Path(os.environ["HOME"], "pids.new").write_text(f"{os.getpid()} {child.pid}")
    Path(os.environ["HOME"], "pids.new").rename(Path(os.environ["HOME"], "pids"))
    time.sleep(600)
Mean.execute = execute
"""
RAISES = """
def execute(*_):
    Path(os.environ["REMIT_RUN_FOLDER"], "outputs", "model").write_text("half-trained")
    raise ValueError("patient 4711")
Mean.execute = execute
"""
SCORES = """
plain = Mean.execute
def execute(self, task_name, shareable, *rest):
    folder = Path(os.environ["REMIT_RUN_FOLDER"])
    if task_name == "finish":
        (model,) = (given for given in json.loads((folder / "run.json").read_text())["inputs"] if given["kind"] == "model")
        error = shareable["mean"] - json.loads((folder / "inputs" / model["slug"]).read_text())["mean"]
        (folder / "outputs" / "scores.json").write_text(json.dumps({"error": error}))
    return plain(self, task_name, shareable, *rest)
Mean.execute = execute
"""
# A training script for FLARE's own federated averaging.
TRAINER = """
import json, os
from pathlib import Path
import nvflare.client as flare

folder = Path(os.environ["REMIT_RUN_FOLDER"])
flare.init()
while flare.is_running():
    given = flare.receive()
    params = {name: weights + 1 for name, weights in given.params.items()}
    if given.current_round == given.total_rounds - 1:
        (folder / "outputs" / "model").write_text(json.dumps([weights.tolist() for weights in params.values()]))
        (folder / "done").touch()
    flare.send(flare.FLModel(params=params, metrics={"accuracy": 1.0}))
"""


@pytest.fixture(scope="module")
def study() -> Study:
    return Study()


@pytest.fixture(scope="module")
def started(study: Study, tmp_path_factory: pytest.TempPathFactory) -> Iterator[System]:
    with System(tmp_path_factory.mktemp("flare"), study).running() as system:
        yield system


@pytest.fixture
def system(started: System) -> Iterator[System]:
    yield started
    started.configure("north")
    # pytest shows this if the test has failed.
    print((started.folder / "north.log").read_text()[-4000:])


@pytest.fixture(scope="module")
def cohort(started: System) -> str:
    return started.dataset("north", "1 2 3")


@pytest.fixture(scope="module")
def mean(study: Study) -> Code:
    return study.approve(EXAMPLE)


@pytest.fixture(scope="module")
def endless(study: Study, started: System) -> Code:
    return study.approve(variant(started, NEVER_ENDS))


def variant(system: System, appended: str = "") -> Path:
    """A copy of the example with a digest of its own."""
    folder = system.folder / f"variant-{secrets.token_hex(4)}"
    shutil.copytree(EXAMPLE, folder)
    append(folder / SITE_CODE, f"{appended}\n# {folder.name}\n")
    return folder


def append(file: Path, text: str) -> None:
    with file.open("a") as opened:
        opened.write(text)


def edit_meta(folder: Path, **changes: object) -> None:
    (folder / "meta.json").write_text(json.dumps(json.loads((folder / "meta.json").read_text()) | changes))


def prepared(system: System, source: Path, run: int) -> Path:
    folder = system.folder / f"job-{secrets.token_hex(4)}"
    helper("prepare", source, "--run", run, "--to", folder)
    return folder


def refusal(system: System, folder: Path, submitter: str = "ada") -> str:
    """Submits a job that must never start, and returns what its submitter is told by North."""
    job = system.submit(folder, submitter)
    meta = system.finished(job)
    assert meta["status"] == "FINISHED:FAILED_TO_RUN"
    assert not (system.kits / "north" / job).exists()
    assert not (system.kits / "lakeside" / job).exists()
    (told,) = (line for line in meta["job_deploy_detail"] if line.startswith("north: "))
    return str(told)


def completed(system: System, source: Path, run: int) -> Any:
    job = system.submit(prepared(system, source, run))
    meta = system.finished(job)
    assert meta["status"] == "FINISHED:COMPLETED", meta["job_deploy_detail"]
    assert system.study.ended(run)["status"] == "completed"
    assert (system.kits / "north" / job).exists()
    assert not (system.kits / "north" / job / "remit").exists()
    return meta


def under_way(system: System, endless: Code, run: int) -> tuple[str, list[Any]]:
    """A job that is in the midst of its work, and its processes at the site."""
    pids = system.folder / "pids"
    pids.unlink(missing_ok=True)
    job = system.submit(prepared(system, endless.folder, run))
    wait_until("the job works", pids.exists)
    assert system.study.run(run)["status"] == "running"
    return job, [psutil.Process(int(pid)) for pid in pids.read_text().split()]


def wait_until_stopped(processes: list[Any]) -> None:
    def is_gone(process: Any) -> bool:
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until("the job's processes are gone", lambda: all(map(is_gone, processes)), seconds=30)


def test_an_approved_job_completes_at_two_sites_and_only_once(
    system: System, study: Study, mean: Code, cohort: str
) -> None:
    run = study.authorize(mean.asset, cohort, system.dataset("lakeside", "10 14"))
    completed(system, mean.folder, run)
    assert study.model(run) == {"mean": 6.0}
    assert "has ended as completed" in refusal(system, prepared(system, mean.folder, run))


def test_flares_own_averaging_completes_without_a_site_that_is_no_worker(
    system: System, study: Study, cohort: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.chdir(tmp_path)
    Path("trainer.py").write_text(TRAINER)
    recipe = NumpyFedAvgRecipe(
        name="averaging", model=[1.0, 2.0], min_clients=1, num_rounds=2, train_script="trainer.py"
    )
    recipe.export(str(tmp_path))
    code = study.approve(tmp_path / "averaging")
    run = study.authorize(code.asset, cohort)
    meta = completed(system, code.folder, run)
    assert study.model(run) == [[3.0, 4.0]]
    assert any(
        f"no run {run} that ada started and that takes place at lakeside" in line for line in meta["job_deploy_detail"]
    )


def test_a_test_gets_its_model_and_reports_scores(system: System, study: Study, cohort: str, tmp_path: Path) -> None:
    file = tmp_path / "model.json"
    file.write_text('{"mean": 0.5}')
    model = study.register("model", digest=digest_of(file.read_bytes()))
    study.ada.upload(f"{WORKSPACE}/assets/{model}/files/model?filename=model.json", file)
    metric = study.approve(variant(system, SCORES), "metric")
    run = study.authorize(metric.asset, cohort, model, task="test")
    completed(system, metric.folder, run)
    assert study.run(run)["scores"] == {"error": 1.5}


ALTERATIONS: dict[str, Callable[[Path], object]] = {
    "changed 'custom/mean_site.py'": lambda job: append(job / SITE_CODE, "print('altered')"),
    "changed 'custom/mean_server.py'": lambda job: append(job / "app/custom/mean_server.py", "print('altered')"),
    "added 'custom/sitecustomize.py'": lambda job: append(job / "app/custom/sitecustomize.py", "print('added')"),
    "missing 'custom/mean_site.py'": lambda job: (job / SITE_CODE).unlink(),
    "differs from the approved one in 'scope'": lambda job: edit_meta(job, scope="public"),
}


@pytest.mark.parametrize("told", ALTERATIONS)
def test_an_altered_job_never_starts(system: System, study: Study, mean: Code, cohort: str, told: str) -> None:
    run = study.authorize(mean.asset, cohort)
    job = prepared(system, mean.folder, run)
    ALTERATIONS[told](job)
    assert told in refusal(system, job)
    assert told in study.ended(run)["failure"]


def test_unapproved_code_never_starts_even_where_the_workspace_allows_it(
    system: System, study: Study, cohort: str, tmp_path: Path
) -> None:
    folder = variant(system)
    _, digest = study.submit(folder)
    assert helper("pack", folder, "--to", tmp_path / "job.zip").strip() == digest
    asset = study.register("algorithm", digest=digest)
    study.ada.upload(f"{WORKSPACE}/assets/{asset}/files/archive?filename=job.zip", tmp_path / "job.zip")
    study.root.call("PATCH", WORKSPACE, {"require_approved_algorithms": False})
    try:
        run = study.authorize(asset, cohort)
        assert f"has not approved the algorithm {asset}" in refusal(system, prepared(system, tmp_path / "job.zip", run))
        assert study.ended(run)["status"] == "failed"
    finally:
        study.root.call("PATCH", WORKSPACE, {"require_approved_algorithms": True})


def test_code_that_was_approved_as_an_image_never_starts(
    system: System, study: Study, cohort: str, tmp_path: Path
) -> None:
    digest = helper("pack", variant(system), "--to", tmp_path / "job.zip").strip()
    image = {"name": "Unread", "image": "registry.example/unread", "digest": digest}
    study.let_pass(study.ada.call("POST", "/store/algorithms", image)["id"])
    asset = study.register("algorithm", digest=digest)
    study.ada.upload(f"{WORKSPACE}/assets/{asset}/files/archive?filename=job.zip", tmp_path / "job.zip")
    run = study.authorize(asset, cohort)
    assert "as an archive" in refusal(system, prepared(system, tmp_path / "job.zip", run))


def test_code_whose_approval_is_gone_never_starts(system: System, study: Study, cohort: str) -> None:
    code = study.approve(variant(system))
    run = study.authorize(code.asset, cohort)
    study.root.call("DELETE", f"/store/algorithms/{code.entry}")
    told = refusal(system, prepared(system, code.folder, run))
    assert "may not go on" in told and "approved" in told


def test_a_job_on_withdrawn_data_never_starts(system: System, study: Study, mean: Code) -> None:
    dataset = system.dataset("north", "1")
    run = study.authorize(mean.asset, dataset)
    study.ada.call("POST", f"{WORKSPACE}/assets/{dataset}/withdraw", {})
    assert "withdrawn" in refusal(system, prepared(system, mean.folder, run))


def test_a_job_on_a_dataset_that_the_site_does_not_offer_never_starts(
    system: System, study: Study, mean: Code, cohort: str
) -> None:
    other = study.register("dataset")
    run = study.authorize(mean.asset, cohort, other)
    assert f"does not offer the dataset flare/{other}" in refusal(system, prepared(system, mean.folder, run))


def test_a_job_that_names_no_run_never_starts(system: System) -> None:
    assert "names no run" in refusal(system, variant(system))


def test_anothers_run_never_starts_and_is_not_used_up(system: System, study: Study, mean: Code, cohort: str) -> None:
    bens, adas = study.authorize(mean.asset, cohort, runner="ben"), study.authorize(mean.asset, cohort)
    assert f"no run {bens} that ada started" in refusal(system, prepared(system, mean.folder, bens))
    assert "does not know who eve@example.org" in refusal(system, prepared(system, mean.folder, adas), "eve")
    assert study.ben.call("GET", f"{WORKSPACE}/runs/{bens}")["status"] == study.run(adas)["status"] == "authorized"


def test_a_job_with_a_chosen_id_or_an_unseen_server_app_never_starts(
    system: System, study: Study, mean: Code, cohort: str
) -> None:
    run = study.authorize(mean.asset, cohort)
    job = prepared(system, mean.folder, run)
    edit_meta(job, job_id="my-own-id")
    assert "Take job_id out" in refusal(system, job)
    job = prepared(system, mean.folder, run)
    shutil.copytree(job / "app", job / "other")
    edit_meta(job, deploy_map={"app": ["north"], "other": ["server"]})
    assert "cannot check it" in refusal(system, job)
    assert study.run(run)["status"] == "authorized"


def test_nothing_starts_with_another_organizations_token(system: System, study: Study, mean: Code) -> None:
    run = study.authorize(mean.asset, study.register("dataset", "lakeside"))
    system.configure("north", token_file=str(system.folder / "lakeside.token"))
    assert "not that of its own organization" in refusal(system, prepared(system, mean.folder, run))


def test_nothing_starts_while_remit_is_unreachable(system: System, study: Study, mean: Code, cohort: str) -> None:
    run = study.authorize(mean.asset, cohort)
    with relay(study.url) as (url, cut):
        cut.set()
        system.configure("north", url=url)
        assert "Remit cannot be reached" in refusal(system, prepared(system, mean.folder, run))
    assert study.run(run)["status"] == "authorized"


def test_code_that_raises_fails_the_run_without_being_quoted(system: System, study: Study, cohort: str) -> None:
    code = study.approve(variant(system, RAISES))
    run = study.authorize(code.asset, cohort)
    job = system.submit(prepared(system, code.folder, run))
    ended = study.ended(run)
    assert ended["status"] == "failed" and job in ended["failure"] and "4711" not in ended["failure"]
    assert system.finished(job)["status"] == "FINISHED:EXECUTION_EXCEPTION"


def test_cancelling_the_run_stops_the_job(system: System, study: Study, endless: Code, cohort: str) -> None:
    run = study.authorize(endless.asset, cohort)
    job, processes = under_way(system, endless, run)
    study.ada.call("POST", f"{WORKSPACE}/runs/{run}/cancel", {})
    wait_until_stopped(processes)
    assert system.finished(job)["status"] == "FINISHED:ABORTED"


def test_withdrawing_the_data_stops_the_job(system: System, study: Study, endless: Code) -> None:
    dataset = system.dataset("north", "1")
    run = study.authorize(endless.asset, dataset)
    job, processes = under_way(system, endless, run)
    study.ada.call("POST", f"{WORKSPACE}/assets/{dataset}/withdraw", {})
    wait_until_stopped(processes)
    assert "withdrawn" in study.ended(run)["failure"]
    assert system.finished(job)["status"] == "FINISHED:ABORTED"


def test_aborting_the_job_fails_the_run(system: System, study: Study, endless: Code, cohort: str) -> None:
    run = study.authorize(endless.asset, cohort)
    job, processes = under_way(system, endless, run)
    system.sessions["ada"].abort_job(job)
    wait_until_stopped(processes)
    assert study.ended(run)["status"] == "failed"
    assert system.finished(job)["status"] == "FINISHED:ABORTED"


def test_a_long_outage_stops_the_job_which_is_reported_after_it(
    system: System, study: Study, endless: Code, cohort: str
) -> None:
    run = study.authorize(endless.asset, cohort)
    with relay(study.url) as (url, cut):
        system.configure("north", url=url, outage_seconds=6)
        job, processes = under_way(system, endless, run)
        cut.set()
        wait_until_stopped(processes)
        cut.clear()
        assert "without an answer from Remit" in study.ended(run)["failure"]
    assert system.finished(job)["status"] == "FINISHED:ABORTED"
