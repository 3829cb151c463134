"""Listings, against what S3 would answer if the bucket held only what the user may get."""

import itertools
from typing import Any

from harness import FOLDER, Member, Study, outcome

# Each asset's kind, its address, what Ben may do, and its objects.
ASSETS = [
    ("file", "a.csv", "read", ["a.csv"]),
    ("file", "a.csv.bak", "", ["a.csv.bak"]),
    ("file", "absent/file", "read", []),
    ("array", "deep/empty", "read", []),
    ("array", "deep/er/x", "read", ["deep/er/x/__schema/s", "deep/er/x/d-1", "deep/er/x/d/1", "deep/er/x/d/2"]),
    ("array", "deep/er/x2", "", ["deep/er/x2/__schema/s"]),
    ("array", "drop", "write", ["drop/__commits/c", "drop/__schema/s", "drop/__schema/t"]),
    ("group", "g", "read", ["g/__group/m", "g/__tiledb_group.tdb"]),
    ("file", "g/hidden/", "", ["g/hidden/1", "g/hidden/2"]),
    ("file", "g-1/", "read", ["g-1/a b", "g-1/a+b", "g-1/é-ü/z"]),
    ("file", "inbox/", "write", ["inbox/1"]),
]
UNCOVERED = ["b", "deep/er/y", "g/loose", "z/z"]


def expected(keys: list[str], prefix: str, delimiter: str, after: str = "") -> list[str]:
    names = set()
    for key in keys:
        if key.startswith(prefix) and key > after:
            name, found, _ = key[len(prefix) :].partition(delimiter) if delimiter else (key[len(prefix) :], "", "")
            names.add(prefix + name + found)
    return sorted(names)


def listed(member: Member, operation: Any, size: int, **query: str) -> list[str]:
    names = []
    paginator = member.s3.get_paginator(operation)
    for page in paginator.paginate(Bucket=member.study.bucket, PaginationConfig={"PageSize": size}, **query):
        objects = [item["Key"] for item in page.get("Contents", [])]
        on_page = sorted(objects + [item["Prefix"] for item in page.get("CommonPrefixes", [])])
        assert len(on_page) <= size
        names += on_page
    return names


def test_both_listings_show_exactly_what_may_be_got(study: Study) -> None:
    ben = study.member("ben")
    gettable = []
    for number, (kind, address, permissions, keys) in enumerate(ASSETS):
        study.asset(f"a{number}", kind, address)
        study.share(f"a{number}", ben.party, permissions, "" if kind == "group" else None)
        for key in keys:
            study.backing.put(key, b"x")
            if permissions == "read" or (permissions == "write" and "/__schema/" in key):
                gettable.append(FOLDER + key)
    for key in UNCOVERED:
        study.backing.put(key, b"x")

    inside = ["", "a", "d", "deep/", "deep/er/x", "deep/er/x/d", "drop/", "g", "g/", "g/hidden/", "g-1/../g/", "z/"]
    prefixes = ["", "s", "other/", *(FOLDER + prefix for prefix in inside)]
    for prefix, delimiter in itertools.product(prefixes, ["", "/", "-"]):
        for operation, size in [("list_objects_v2", 1000), ("list_objects_v2", 1), ("list_objects", 2)]:
            names = listed(ben, operation, size, Prefix=prefix, Delimiter=delimiter)
            assert names == expected(gettable, prefix, delimiter), (operation, size, prefix, delimiter)
    for after in ["", "a.csv", "deep/er/x/d/1", "drop/__commits/c", "g/hidden/1", "zz"]:
        names = listed(ben, "list_objects_v2", 3, StartAfter=FOLDER + after)
        assert names == expected(gettable, "", "", FOLDER + after), after

    assert [bucket["Name"] for bucket in ben.s3.list_buckets()["Buckets"]] == [study.bucket]
    assert outcome(lambda: ben.s3.list_objects_v2(Bucket="another")) == "NoSuchBucket"
    assert outcome(lambda: ben.s3.list_objects_v2(Bucket=study.bucket, ContinuationToken="!")) == "InvalidArgument"
    assert ben.s3.list_objects_v2(Bucket=study.bucket, MaxKeys=0)["KeyCount"] == 0
