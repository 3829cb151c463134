"""The worked example of docs/rules.md, on a real TileDB group."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tiledb
from harness import Member, Study, eventually

NAMES = {"group1": "group1", "array1": "group1/array1", "array2": "group1/array2"}
counter = itertools.count(1)


def context(member: Member) -> Any:
    """A new one each time, so that nothing is answered from TileDB's caches."""
    settings = {
        "vfs.s3.endpoint_override": member.study.endpoint.removeprefix("http://"),
        "vfs.s3.scheme": "http",
        "vfs.s3.region": "us-east-1",
        "vfs.s3.use_virtual_addressing": "false",
        "vfs.s3.aws_access_key_id": member.key,
        "vfs.s3.aws_secret_access_key": member.secret,
        "vfs.s3.request_timeout_ms": "60000",
    }
    return tiledb.Ctx(settings)


def create(study: Study) -> None:
    """Through the gate, as the owner."""
    study.asset("group1", "group", "group1")
    ctx = context(study.admin)
    tiledb.Group.create(study.uri("group1"), ctx=ctx)
    for slug in ["array1", "array2"]:
        study.asset(slug, "array", NAMES[slug], parent="group1")
        domain = tiledb.Domain(tiledb.Dim("x", (0, 3), 4, dtype=np.int32, ctx=ctx), ctx=ctx)
        schema = tiledb.ArraySchema(domain, [tiledb.Attr("value", dtype=np.int32, ctx=ctx)], ctx=ctx)
        tiledb.Array.create(study.uri(NAMES[slug]), schema, ctx=ctx)
        with tiledb.Group(study.uri("group1"), "w", ctx=ctx) as group:
            group.add(slug, name=slug, relative=True)
    for slug in NAMES:
        write(study.admin, slug, 0)


def read(member: Member, slug: str) -> int:
    uri, ctx = member.study.uri(NAMES[slug]), context(member)
    if slug == "group1":
        with tiledb.Group(uri, ctx=ctx) as group:
            assert sorted(inner.name for inner in group) == ["array1", "array2"]
            return int(group.meta["value"])
    with tiledb.open(uri, ctx=ctx) as array:
        return int(array[:]["value"][0])


def write(member: Member, slug: str, value: int) -> None:
    uri, ctx = member.study.uri(NAMES[slug]), context(member)
    if slug == "group1":
        with tiledb.Group(uri, "w", ctx=ctx) as group:
            group.meta["value"] = value
    else:
        with tiledb.open(uri, "w", ctx=ctx) as array:
            array[:] = np.full(4, value, np.int32)


def succeeds(attempt: Callable[[], object]) -> bool:
    try:
        attempt()
    except tiledb.TileDBError:
        return False
    return True


def cell(member: Member, slug: str) -> str:
    """What the member really can do: reading is seeing the last value, and writing is changing it."""
    admin, value = member.study.admin, next(counter)
    before = read(admin, slug)
    seen: list[int] = []
    succeeds(lambda: seen.append(read(member, slug)))
    wrote = succeeds(lambda: write(member, slug, value))
    assert read(admin, slug) == (value if wrote else before)
    return ("R" if seen == [before] else "") + ("W" if wrote else "") or "-"


def test_each_step_of_the_worked_example_holds_for_tiledb(study: Study) -> None:
    create(study)
    user1, user2 = study.member("user1"), study.member("user2")
    org1, org2 = study.organization("org1", [user1, user2]), study.organization("org2", [user2])
    steps: list[tuple[Callable[[], None], str, str]] = [
        (lambda: study.share("array1", org1, "write"), "- W -", "- W -"),
        (lambda: study.share("array1", org2, "read"), "- W -", "- RW -"),
        (lambda: study.share("array2", org2, "read write"), "- W -", "- RW RW"),
        (lambda: study.share("group1", org1, "read write", "read"), "RW R R", "RW R RW"),
        (lambda: study.revoke("group1", org1), "- - -", "- R RW"),
    ]
    for number, (step, *table) in enumerate(steps, 1):
        step()
        assert [" ".join(cell(user, slug) for slug in NAMES) for user in (user1, user2)] == table, f"step {number}"


def test_the_gate_finds_tiledb_groups_and_the_offered_code_opens_them(study: Study, tmp_path: Path) -> None:
    create(study)
    ben = study.member("ben")
    study.share("group1", ben.party, "read", "read")
    assert study.uri("group1/array2") in ben.run_snippet("group1", "TileDB", tmp_path).stdout
    assert "((0, 3),)" in ben.run_snippet("array1", "TileDB", tmp_path).stdout

    study.admin.api.call("POST", f"{study.storage}/survey", {})

    def found() -> list[tuple[str, str, str]]:
        items = study.admin.api.call("GET", f"{study.storage}/contents")["items"]
        return [(item["uri"], item["kind"], item["asset"]) for item in items]

    eventually(lambda: len(found()) == 3)
    assert found() == [(study.uri(f"{key}/"), slug[:-1], slug) for slug, key in NAMES.items()]


def test_tiledb_tells_groups_from_arrays_and_tidies_them(study: Study) -> None:
    create(study)
    study.asset("inner", "group", "group1/inner", parent="group1")
    ctx, top = context(study.admin), study.uri("group1")
    tiledb.Group.create(f"{top}/inner", ctx=ctx)
    with tiledb.Group(top, "w", ctx=ctx) as group:
        group.add(f"{top}/inner", name="inner")
    tiledb.Group.consolidate_metadata(top, ctx=ctx)

    ben = study.member("ben")
    study.share("group1", ben.party, "read", "read")
    seen: list[tuple[str, str]] = []
    tiledb.walk(top, lambda uri, kind: seen.append((uri.rstrip("/").rsplit("/")[-1], kind)), ctx=context(ben))
    assert sorted(seen) == [("array1", "array"), ("array2", "array"), ("inner", "group")]
    assert tiledb.object_type(top, ctx=context(ben)) == "group"
    assert not succeeds(lambda: tiledb.object_type(top, ctx=context(study.member("stranger"))))
