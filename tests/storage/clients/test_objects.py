"""boto3 with its default settings, doing all that the gate offers."""

import io
import random
from datetime import timedelta
from pathlib import Path
from typing import Any
from urllib.request import urlopen

import pytest
import wire
from botocore.config import Config
from harness import FOLDER, Study, eventually, outcome

ODD_NAMES = ["a b+c.txt", "é/検査.csv", "100%/%2e%2e/x", "q?a=1&b#c", 'it\'s <&> "x"', "~*(),;=@$!:", " edges "]


def test_objects_go_up_and_come_down_under_any_plain_name(study: Study) -> None:
    study.asset("data", "file", "data/")
    admin = study.admin
    for name in ODD_NAMES:
        admin.write(f"data/{name}", name.encode())
        assert study.backing.get(f"data/{name}") == admin.read(f"data/{name}") == name.encode()
        admin.s3.copy_object(**study.at("data/copy"), CopySource=study.at(f"data/{name}"))
        assert admin.read("data/copy") == name.encode()
    admin.write("data/empty", b"")
    assert admin.read("data/empty") == b""
    assert admin.keys() == sorted(f"data/{name}" for name in [*ODD_NAMES, "copy", "empty"])
    admin.s3.delete_object(**study.at("data/copy"))
    admin.s3.delete_object(**study.at("data/copy"))
    assert outcome(lambda: admin.read("data/copy")) == "NoSuchKey"
    assert outcome(lambda: admin.s3.head_object(**study.at("data/copy"))) == "404"


def test_ranges_and_conditions(study: Study) -> None:
    study.asset("data", "file", "data/")
    s3, digits = study.admin.s3, study.at("data/digits")
    etag = s3.put_object(**digits, Body=b"0123456789")["ETag"]
    head = s3.head_object(**digits)
    assert (head["ETag"], head["ContentLength"]) == (etag, 10)
    for asked, content, given in [
        ("2-4", b"234", "2-4"),
        ("7-", b"789", "7-9"),
        ("-2", b"89", "8-9"),
        ("8-99", b"89", "8-9"),
    ]:
        reply = s3.get_object(**digits, Range=f"bytes={asked}")
        assert (reply["Body"].read(), reply["ContentRange"]) == (content, f"bytes {given}/10")
        assert reply["ResponseMetadata"]["HTTPStatusCode"] == 206

    def get(**conditions: Any) -> str:
        return outcome(lambda: s3.get_object(**digits, **conditions)["Body"].read())

    before = head["LastModified"] - timedelta(hours=1)
    assert get(Range="bytes=10-") == "InvalidRange"
    assert [get(IfMatch=etag), get(IfMatch='"other"')] == ["ok", "PreconditionFailed"]
    assert [get(IfNoneMatch=etag), get(IfNoneMatch='"other"')] == ["304", "ok"]
    assert [get(IfModifiedSince=head["LastModified"]), get(IfModifiedSince=before)] == ["304", "ok"]
    assert [get(IfUnmodifiedSince=head["LastModified"]), get(IfUnmodifiedSince=before)] == ["ok", "PreconditionFailed"]

    def put(key: str, **conditions: Any) -> str:
        return outcome(lambda: s3.put_object(**study.at(key), Body=b"new", **conditions))

    assert [put("data/digits", IfNoneMatch="*"), put("data/digits", IfMatch='"other"')] == ["PreconditionFailed"] * 2
    assert study.backing.get("data/digits") == b"0123456789"
    assert [put("data/other", IfNoneMatch="*"), put("data/digits", IfMatch=etag)] == ["ok", "ok"]
    stale = {"CopySource": digits, "CopySourceIfMatch": etag}
    assert outcome(lambda: s3.copy_object(**study.at("data/copy"), **stale)) == "PreconditionFailed"


def test_an_s3_service_keeps_the_type_and_metadata(study: Study) -> None:
    if not study.backing.upstream:
        pytest.skip("a directory keeps only the bytes")
    study.asset("data", "file", "data/")
    s3 = study.admin.s3
    s3.put_object(**study.at("data/a"), Body=b"a", ContentType="text/csv", Metadata={"site": "north  wing"})
    s3.copy_object(**study.at("data/b"), CopySource=study.at("data/a"))
    s3.copy_object(
        **study.at("data/c"), CopySource=study.at("data/a"), MetadataDirective="REPLACE", Metadata={"x": "y"}
    )
    copied = s3.get_object(**study.at("data/b"))
    assert (copied["ContentType"], copied["Metadata"]) == ("text/csv", {"site": "north  wing"})
    assert s3.head_object(**study.at("data/c"))["Metadata"] == {"x": "y"}


def test_a_large_object_is_uploaded_copied_and_downloaded_in_parts(study: Study) -> None:
    study.asset("data", "file", "data/")
    s3, content = study.admin.s3, random.Random(1).randbytes(17 << 20)
    s3.upload_fileobj(io.BytesIO(content), **study.at("data/large"))
    s3.copy(study.at("data/large"), **study.at("data/copy"))
    downloaded = io.BytesIO()
    s3.download_fileobj(**study.at("data/copy"), Fileobj=downloaded)
    assert downloaded.getvalue() == study.backing.get("data/large") == content


def test_an_upload_begun_at_one_gate_goes_on_at_another(study: Study) -> None:
    study.asset("data", "file", "data/")
    here, target = study.admin.s3, study.at("data/joined")
    upload = target | {"UploadId": here.create_multipart_upload(**target)["UploadId"]}
    first = here.upload_part(**upload, PartNumber=1, Body=b"a" * (5 << 20))["ETag"]
    with study.gate() as (endpoint, _):
        there = study.admin.client(endpoint=endpoint)
        second = there.upload_part(**upload, PartNumber=7, Body=b"b")["ETag"]
        pages = there.get_paginator("list_parts").paginate(**upload, PaginationConfig={"PageSize": 1})
        assert [(part["PartNumber"], part["Size"]) for page in pages for part in page["Parts"]] == [
            (1, 5 << 20),
            (7, 1),
        ]

    def complete(*parts: tuple[int, str]) -> str:
        listed: Any = {"Parts": [{"PartNumber": number, "ETag": etag} for number, etag in parts]}
        return outcome(lambda: here.complete_multipart_upload(**upload, MultipartUpload=listed))

    assert complete((7, second), (1, first)) == "InvalidPartOrder"
    assert complete((1, second), (7, second)) == "InvalidPart"
    assert study.backing.get("data/joined") is None and study.admin.keys() == []
    assert complete((1, first), (7, second)) == "ok"
    assert study.backing.get("data/joined") == b"a" * (5 << 20) + b"b"

    dropped = target | {"UploadId": here.create_multipart_upload(**target)["UploadId"]}
    assert outcome(lambda: here.upload_part(**dropped, PartNumber=10_001, Body=b"c")) == "InvalidArgument"
    here.abort_multipart_upload(**dropped)
    assert outcome(lambda: here.upload_part(**dropped, PartNumber=1, Body=b"c")) == "NoSuchUpload"


def test_a_bulk_deletion_is_decided_object_by_object(study: Study) -> None:
    ben = study.member("ben")
    for slug, permissions in [("own", "write"), ("shown", "read"), ("hidden", "")]:
        study.asset(slug, "file", f"{slug}/")
        study.backing.put(f"{slug}/a", b"a")
        study.share(slug, ben.party, permissions)
    keys = ["own/a", "own/absent", "shown/a", "hidden/a", "own/../shown/a"]
    reply = ben.s3.delete_objects(Bucket=study.bucket, Delete={"Objects": [{"Key": FOLDER + key} for key in keys]})
    assert [item["Key"] for item in reply["Deleted"]] == [FOLDER + key for key in keys[:2]]
    assert [(item["Key"], item["Code"]) for item in reply["Errors"]] == [
        (FOLDER + key, "AccessDenied") for key in keys[2:]
    ]
    assert study.admin.keys() == ["hidden/a", "shown/a"]

    def delete(count: int) -> str:
        return outcome(lambda: ben.s3.delete_objects(Bucket=study.bucket, Delete={"Objects": [{"Key": "x"}] * count}))

    assert [delete(1000), delete(1001)] == ["ok", "MalformedXML"]


@pytest.mark.parametrize("config", [None, Config(signature_version="s3v4")], ids=["default", "v4"])
def test_a_presigned_link_does_one_thing_while_its_maker_may(study: Study, config: Config | None) -> None:
    ben = study.member("ben")
    study.asset("data", "file", "data/")
    study.backing.put("data/private", b"private")
    study.share("data", ben.party, "read write")
    s3 = ben.client(config)
    upload = s3.generate_presigned_url("put_object", study.at("data/a b"))
    download = s3.generate_presigned_url("get_object", study.at("data/a b"))
    assert wire.follow("PUT", upload, b"linked") == "ok"
    assert urlopen(download).read() == b"linked"

    assert wire.follow("GET", download.replace("a%20b", "private")) == "SignatureDoesNotMatch"
    assert wire.follow("DELETE", download) == "SignatureDoesNotMatch"
    as_copy = {"x-amz-copy-source": f"/{study.bucket}/{FOLDER}data/private"}
    assert wire.follow("PUT", upload, b"", as_copy) in ("AccessDenied", "SignatureDoesNotMatch")
    assert study.backing.get("data/a b") == b"linked"
    brief = s3.generate_presigned_url("get_object", study.at("data/a b"), ExpiresIn=1)
    eventually(lambda: wire.follow("GET", brief) == "AccessDenied")
    study.revoke("data", ben.party)
    assert [wire.follow("GET", download), wire.follow("PUT", upload, b"late")] == ["AccessDenied"] * 2


@pytest.mark.parametrize("name", ["scan index.csv", 'it\'s "$HOME" `é` #1.csv'])
def test_the_offered_code_works_as_it_is(study: Study, tmp_path: Path, name: str) -> None:
    ben = study.member("ben")
    study.asset("index", "file", name)
    study.asset("folder", "file", "folder/")
    for asset, key in [("index", name), ("folder", "folder/inner")]:
        study.backing.put(key, b"patient\nP001\n")
        study.share(asset, ben.party, "read")
    assert ben.run_snippet("index", "curl", tmp_path).stdout == "patient\nP001\n"
    assert ben.run_snippet("index", "boto3", tmp_path).returncode == 0
    assert (tmp_path / name).read_text() == "patient\nP001\n"
    assert ben.run_snippet("folder", "boto3", tmp_path).stdout == f"{FOLDER}folder/inner 13\n"
    link = ben.api.call("POST", f"{study.path}/assets/index/links", {})
    assert urlopen(link["url"]).read() == b"patient\nP001\n"
