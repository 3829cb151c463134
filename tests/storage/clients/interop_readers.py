"""DuckDB, pyarrow, rclone and samtools, with the code that Remit offers for them. Only scripts/interop runs these."""

import importlib.metadata
import random
import subprocess
from pathlib import Path

import pytest
from harness import FOLDER, Member, Study, environment

SAM = "@HD\tVN:1.6\tSO:coordinate\n@SQ\tSN:chr1\tLN:1000\nread1\t0\tchr1\t10\t60\t4M\t*\t0\t0\tACGT\tIIII\n"


def run(member: Member, folder: Path, *command: str, **variables: str) -> subprocess.CompletedProcess[str]:
    keys = environment(AWS_ACCESS_KEY_ID=member.key, AWS_SECRET_ACCESS_KEY=member.secret, **variables)
    return subprocess.run(command, env=keys, cwd=folder, capture_output=True, text=True, timeout=120, check=False)


def succeeded(finished: subprocess.CompletedProcess[str]) -> str:
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


@pytest.fixture
def ben(study: Study, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Member:
    """With a home of his own, in which DuckDB finds the extension that it would otherwise download."""
    monkeypatch.setenv("HOME", str(tmp_path))
    member = study.member("ben")
    (extension,) = [it for it in importlib.metadata.files("duckdb-extension-httpfs") or [] if "duckdb_ext" in it.suffix]
    install = f"import duckdb; duckdb.install_extension({str(extension.locate())!r})"
    succeeded(run(member, tmp_path, "python3", "-c", install))
    return member


def test_pyarrow_writes_a_table_that_it_and_duckdb_read(study: Study, ben: Member, tmp_path: Path) -> None:
    study.asset("visits", "file", "all visits.parquet")
    study.asset("index", "file", "index.csv")
    study.backing.put("index.csv", b"patient,age\nP002,61\n")
    write = (
        "import pyarrow; from pyarrow import fs, parquet\n"
        f"s3 = fs.S3FileSystem(endpoint_override={study.endpoint!r}, region='us-east-1')\n"
        f"parquet.write_table(pyarrow.table({{'patient': ['P001']}}), '{study.bucket}/{FOLDER}all visits.parquet', filesystem=s3)"
    )
    assert "ACCESS_DENIED" in run(ben, tmp_path, "python3", "-c", write).stderr
    succeeded(run(study.admin, tmp_path, "python3", "-c", write))
    for asset, client, patient in [
        ("visits", "pyarrow", "P001"),
        ("visits", "DuckDB", "P001"),
        ("index", "DuckDB", "P002"),
    ]:
        study.share(asset, ben.party, "read")
        assert patient in succeeded(ben.run_snippet(asset, client, tmp_path))
        study.revoke(asset, ben.party)
        assert ben.run_snippet(asset, client, tmp_path).returncode != 0


def test_rclone_copies_a_folder_up_and_down(study: Study, ben: Member, tmp_path: Path) -> None:
    study.asset("results", "file", "results/")
    study.share("results", ben.party, "read write")
    files = {"a.txt": b"a", "deep/b c.txt": b"b", "large": random.Random(1).randbytes(12 << 20)}
    for name, content in files.items():
        (tmp_path / "up" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "up" / name).write_bytes(content)
    options = ["--s3-provider", "Other", "--s3-env-auth", "--s3-endpoint", study.endpoint, "--s3-upload-cutoff", "5M"]
    succeeded(run(ben, tmp_path, "rclone", "copy", *options, "up", f":s3:{study.bucket}/{FOLDER}results"))
    succeeded(ben.run_snippet("results", "rclone", tmp_path))
    assert {name: (tmp_path / "results" / name).read_bytes() for name in files} == files

    study.asset("single", "file", "single.txt")
    study.backing.put("single.txt", b"single")
    ben.run_snippet("single", "rclone", tmp_path)
    assert not (tmp_path / "single.txt").exists()
    study.share("single", ben.party, "read")
    succeeded(ben.run_snippet("single", "rclone", tmp_path))
    assert (tmp_path / "single.txt").read_bytes() == b"single"


def test_samtools_reads_a_bam_and_a_region_by_its_index(study: Study, ben: Member, tmp_path: Path) -> None:
    (tmp_path / "made.sam").write_text(SAM)
    succeeded(run(ben, tmp_path, "sh", "-c", "samtools view -b -o made.bam made.sam && samtools index made.bam"))
    for slug, ending in [("reads", "bam"), ("index", "bam.bai")]:
        study.asset(slug, "file", f"reads.{ending}")
        study.backing.put(f"reads.{ending}", (tmp_path / f"made.{ending}").read_bytes())
    assert ben.run_snippet("reads", "samtools", tmp_path).returncode != 0
    study.share("reads", ben.party, "read")
    assert "read1\t0\tchr1" in succeeded(ben.run_snippet("reads", "samtools", tmp_path))

    region = ["samtools", "view", f"s3+http://{study.bucket}/{FOLDER}reads.bam", "chr1:1-100"]
    host = {"HTS_S3_HOST": study.endpoint.removeprefix("http://"), "HTS_S3_ADDRESS_STYLE": "path"}
    assert run(ben, tmp_path, *region, **host).returncode != 0
    study.share("index", ben.party, "read")
    assert succeeded(run(ben, tmp_path, *region, **host)).startswith("read1")
