"""boto3 through a gate, in turns with boto3 straight to the Ceph behind it. scripts/bench runs this."""

import filecmp
import http.client
import json
import os
import random
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from urllib.parse import urlsplit

from figures import Figure, agree, table
from harness import FOLDER, Member, Study, outcome

MIB = 1 << 20
LARGE_MIB = 1024
ROUNDS = 3
SMALL_GETS = 1000
LISTED = 2500
REVOCATIONS = 1000


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def large(study: Study, ben: Member) -> Iterator[Figure]:
    source, copy = str(study.scratch / "large"), str(study.scratch / "copy")
    dice = random.Random(1)
    with open(source, "wb") as file:
        file.writelines(dice.randbytes(MIB) for _ in range(LARGE_MIB))
    clients = [ben.s3, study.backing.s3]
    up: list[list[float]] = [[], []]
    down: list[list[float]] = [[], []]
    for number in range(ROUNDS):
        for side in (0, 1) if number % 2 else (1, 0):
            began = time.perf_counter()
            clients[side].upload_file(source, **study.at("data/large"))
            uploaded = time.perf_counter()
            clients[side].download_file(**study.at("data/large"), Filename=copy)
            down[side].append(LARGE_MIB / (time.perf_counter() - uploaded))
            up[side].append(LARGE_MIB / (uploaded - began))
            agree("1 GiB", filecmp.cmp(source, copy, shallow=False), True)
            os.remove(copy)
    yield Figure("1 GiB up", median(up[0]), median(up[1]), "MiB/s", at_least=0.8)
    yield Figure("1 GiB down", median(down[0]), median(down[1]), "MiB/s", at_least=0.8)
    peak = Path(f"/proc/{study.gate_pid}/status").read_text().split("VmHWM:")[1].split()[0]
    yield Figure("The gate's peak memory", int(peak) * 1024 / 1e6, unit="MB", at_most=100)


def small(study: Study, ben: Member) -> Iterator[Figure]:
    study.backing.put("data/small", bytes(1024))
    token = study.root.call("POST", f"{study.path}/decision-tokens", {"name": "Benchmark"})["token"]
    question = {
        "subject": {"type": "user", "id": ben.name},
        "action": {"name": "read"},
        "resource": {"type": "asset", "id": f"{study.workspace}/data"},
    }
    connection = http.client.HTTPConnection(urlsplit(study.root.url).netloc)

    def decide() -> None:
        connection.request(
            "POST", "/access/v1/evaluation", json.dumps(question).encode(), {"Authorization": f"Bearer {token}"}
        )
        agree("A decision", json.load(connection.getresponse())["decision"], True)

    works = [lambda: ben.read("data/small"), lambda: study.backing.get("data/small"), decide]
    timings = [[seconds(work) * 1000 for work in works] for _ in range(SMALL_GETS)]
    through, direct, decision = (median(column) for column in zip(*timings, strict=True))
    work = f"A get of 1 KiB, beside the direct one ({direct:.2f} ms) and two decisions ({decision:.2f} ms each)"
    yield Figure(work, through, direct + 2 * decision, at_most=1)


def listing(study: Study, ben: Member) -> Iterator[Figure]:
    for number in range(LISTED):
        study.backing.put(f"data/many/{number}", b"")

    def questions() -> int:
        log = Path(os.environ["TEST_REMIT_LOG"]).read_text()
        return sum(log.count(f"/gate/{route}") for route in ["decisions", "listings", "secrets"])

    before = questions()
    pages = list(ben.s3.get_paginator("list_objects_v2").paginate(Bucket=study.bucket, Prefix=f"{FOLDER}data/many/"))
    agree("A listing", sum(page["KeyCount"] for page in pages), LISTED)
    yield Figure(
        f"Calls to Remit for each page of a listing of {LISTED:,}",
        (questions() - before) / len(pages),
        unit="",
        at_most=1,
    )


def revocations(study: Study, ben: Member) -> Iterator[Figure]:
    late = 0
    for _ in range(REVOCATIONS):
        study.share("data", ben.party, "read")
        ben.read("data/small")
        study.revoke("data", ben.party)
        late += outcome(lambda: ben.read("data/small")) != "AccessDenied"
    yield Figure(f"Gets allowed after a revocation, in {REVOCATIONS:,} rounds", late, unit="", at_most=0)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Study(Path(folder)).served() as study:
        ben = study.member("ben")
        study.asset("data", "file", "data/")
        study.share("data", ben.party, "read write")
        figures = (figure for work in [small, large, listing, revocations] for figure in work(study, ben))
        table("The gate in front of Ceph", ("Gate", "Direct"), figures)


if __name__ == "__main__":
    main()
