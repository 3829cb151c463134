"""The package's checks by themselves, for the cases that would be slow or awkward to bring about through FLARE."""

import io
import json
import os
import shutil
import threading
import zipfile
from pathlib import Path
from typing import Any
from unittest.mock import Mock

import pytest
from remit_flare import archive, comparison, launcher, meta, settings
from remit_flare.errors import RefusedError

EXAMPLE = Path(__file__).parents[3] / "integrations" / "flare" / "example"
FILES, _ = archive.read_folder(EXAMPLE, archive.LITTER)
META = meta.with_run(meta.read(FILES), 7) | {"job_id": "job"}


@pytest.fixture
def app(tmp_path: Path) -> Path:
    archive.write_folder(FILES, tmp_path / "job")
    return tmp_path / "job" / "app"


def test_times_modes_signatures_and_litter_do_not_change_the_archive(app: Path) -> None:
    os.utime(app / "custom" / "mean_site.py", (1e9, 1e9))
    (app / "custom" / "mean_site.py").chmod(0o700)
    archive.write_folder({"mean_site.pyc": b"compiled"}, app / "custom" / "__pycache__")
    (app / ".__nvfl_sig.json").write_text("{}")
    files, _ = archive.read_folder(app.parent, archive.LITTER)
    assert archive.pack(dict(reversed(files.items()))) == archive.pack(FILES)
    assert archive.unpack(archive.pack(files)) == FILES


def zipped(*names: str, compression: int = zipfile.ZIP_STORED) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression) as opened:
        for name in names:
            opened.writestr(name, "text")
    return buffer.getvalue()


def test_only_a_packed_archive_is_read() -> None:
    packed = archive.pack(FILES)
    for other in (b"", b"text", packed[:-1], packed + b"x", packed + packed, zipped("a"), zipped("a", compression=8)):
        with pytest.raises(RefusedError, match="not made by"):
            archive.unpack(other)
    for name in ("../a", "/a", "a\\b", "a/./b", "a\u202eb"):
        with pytest.raises(RefusedError, match="Rename"):
            archive.unpack(zipped(name))


@pytest.mark.parametrize("name", ["custom/__pycache__/mean_site.pyc", "custom/.__nvfl_sig.json/code.py", ".hidden"])
def test_no_added_file_is_overlooked(app: Path, name: str) -> None:
    comparison.require_same_app(FILES, "app", app)
    (app / name).parent.mkdir(exist_ok=True)
    (app / name).write_text("")
    with pytest.raises(RefusedError, match=f"added '{name}'"):
        comparison.require_same_app(FILES, "app", app)


def test_an_empty_folder_or_a_link_is_refused(app: Path) -> None:
    (app / "custom" / "torch").mkdir()
    with pytest.raises(RefusedError, match="added 'custom/torch/'"):
        comparison.require_same_app(FILES, "app", app)
    (app / "custom" / "torch" / "link").symlink_to(app / "config")
    with pytest.raises(RefusedError, match="is a link"):
        comparison.require_same_app(FILES, "app", app)


def test_only_the_log_streamer_may_be_added_and_only_at_the_launch(app: Path) -> None:
    config = json.loads((app / comparison.CLIENT_CONFIG).read_text())
    (app / comparison.CLIENT_CONFIG).write_text(
        json.dumps(config | {"components": [{"path": comparison.LOG_STREAMER}]})
    )
    comparison.require_same_app(FILES, "app", app, launching=True)
    with pytest.raises(RefusedError, match="changed"):
        comparison.require_same_app(FILES, "app", app)
    (app / comparison.CLIENT_CONFIG).write_text(json.dumps(config | {"components": [{"path": "my.JobLogStreamer"}]}))
    with pytest.raises(RefusedError, match="changed"):
        comparison.require_same_app(FILES, "app", app, launching=True)


@pytest.mark.parametrize(
    "change",
    [
        {"custom_props": {"remit_run": 7, "path": "/elsewhere"}},
        {"launcher_spec": {"north": {"docker": {"image": "other"}}}},
        {"deploy_map": {"app": ["server", "north"]}},
        {"min_clients": True},
        {"unheard_of": None},
    ],
)
def test_every_key_of_the_meta_counts(change: dict[str, Any]) -> None:
    assert meta.differences(meta.read(FILES), META) == []
    assert meta.differences(meta.read(FILES), META | change) == list(change)


@pytest.mark.parametrize("run", [None, True, 0, -1, 1.0, "7/start", "7\n", [7], 10**30])
def test_only_a_number_names_a_run(run: object) -> None:
    with pytest.raises(RefusedError, match="names no run"):
        meta.named_run({"custom_props": {"remit_run": run}})


def test_doubtful_settings_refuse(tmp_path: Path) -> None:
    site, ada = tmp_path / "site", {"name": "ada@example.org", "org": "north", "remit_user": "Ada"}
    archive.write_folder({"token": b"secret", "site/token": b"secret", "site/local/other": b""}, tmp_path / "all")
    shutil.move(tmp_path / "all" / "site", site)
    good = {
        "url": "https://remit.example.org",
        "token_file": str(tmp_path / "all" / "token"),
        "organization": "north",
        "submitters": [ada],
        "datasets": {},
    }
    with pytest.raises(RefusedError, match="is missing"):
        settings.load(site)
    (site / settings.FILE).write_text(json.dumps(good))
    assert settings.load(site).submitters == {("ada@example.org", "north"): "ada"}
    faults: dict[str, dict[str, Any]] = {
        "https://": {"url": "http://remit.example.org"},
        "outside the site's workspace": {"token_file": str(site / "token")},
        "twice": {"submitters": [ada, ada | {"remit_user": "ben"}]},
        "trust_server_app": {"trust_server_app": "false"},
        "poll_seconds": {"poll_seconds": 0},
        "unknown setting": {"dataset": {}},
    }
    for told, change in faults.items():
        (site / settings.FILE).write_text(json.dumps(good | change))
        with pytest.raises(RefusedError, match=told):
            settings.load(site)


def admitted(app: Path) -> tuple[launcher.RemitLauncher, Mock, threading.Event]:
    """A launcher that expects the job, its part of the run, and an event for the report of its failure."""
    failed, expecting = threading.Event(), launcher.RemitLauncher()
    part = Mock(run=7, fail=Mock(side_effect=lambda _: failed.set()))
    expecting.expect("job", launcher.Admission(part, FILES, "app", app.parent / "remit"))
    return expecting, part, failed


@pytest.mark.parametrize("told", ["changed", "scope", "another run", "withdrawn"])
def test_what_changes_between_deployment_and_launch_refuses(app: Path, told: str) -> None:
    expecting, part, failed = admitted(app)
    given = {"scope": META | {"scope": "public"}, "another run": meta.with_run(META, 8)}.get(told, META)
    if told == "changed":
        (app / "custom" / "mean_site.py").write_text("")
    if told == "withdrawn":
        part.check.side_effect = RefusedError("withdrawn")
    context = Mock(get_prop=lambda _: Mock(get_app_dir=lambda _: app))
    with pytest.raises(RefusedError, match=told):
        expecting.launch_job(given, context)
    assert failed.wait(10)


def test_a_job_that_is_not_launched_in_time_fails_its_run_and_is_refused_later(
    app: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(launcher, "LAUNCH_SECONDS", 0)
    expecting, part, failed = admitted(app)
    assert failed.wait(10) and "never launched" in part.fail.call_args.args[0]
    with pytest.raises(RefusedError, match="has not admitted"):
        expecting.launch_job(META, Mock())
