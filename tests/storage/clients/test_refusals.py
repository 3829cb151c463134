"""Nothing leads outside an asset, and a broken upload leaves nothing."""

import hashlib
import os
import socket
import time
from collections.abc import Callable

import pytest
import wire
from botocore.config import Config
from harness import FOLDER, Member, Study, complaint, eventually, outcome, s3_client


@pytest.fixture
def ben(study: Study) -> Member:
    """Reads and writes `scans`, reads `shown`, and knows nothing of `scans-2`."""
    member = study.member("ben")
    for slug in ["scans", "scans-2", "shown"]:
        study.asset(slug, "array", slug)
        study.backing.put(f"{slug}/a", slug.encode())
    study.backing.put("loose", b"loose")
    study.share("scans", member.party, "read write")
    study.share("shown", member.party, "read")
    return member


def test_no_spelling_of_a_path_leads_out(study: Study, ben: Member) -> None:
    start = f"/{study.bucket}/{FOLDER}"
    assert wire.send(ben, "GET", f"{start}scans/a") == "ok"
    ways_out = ["../scans-2/a", "./../scans-2/a", "%2e%2e/scans-2/a", "..%2Fscans-2%2Fa", "..%5Cscans-2%5Ca"]
    ways_out += ["/../scans-2/a", "../../../a", "a%00", "./a", "/a", ".remit-uploads/lock"]
    for path in [*(f"{start}scans/{way}" for way in ways_out), f"{start}scans-2/a", f"{start}scans", f"{start}loose"]:
        for method, body in [("GET", b""), ("PUT", b"changed"), ("DELETE", b"")]:
            assert wire.send(ben, method, path, body) in ("AccessDenied", "SignatureDoesNotMatch"), (method, path)
        assert wire.send(ben, "PUT", f"{start}scans/copy", headers={"x-amz-copy-source": path}) == "AccessDenied", path
    for key in ["scans/../scans-2/a", "scans//a", "scans/..\\scans-2\\a"]:
        assert "A key cannot hold" in complaint(lambda: ben.read(key))  # noqa: B023
    assert outcome(lambda: ben.s3.get_object(Bucket="another", Key=f"{FOLDER}scans/a")) == "AccessDenied"
    assert study.admin.keys() == ["scans-2/a", "scans/a", "shown/a"]
    assert [study.backing.get(key) for key in ["scans/a", "scans-2/a", "loose"]] == [b"scans", b"scans-2", b"loose"]


def test_symbolic_links_are_never_followed(study: Study, ben: Member) -> None:
    if study.backing.upstream:
        pytest.skip("S3 has no links")
    data, outside = study.backing.directory, study.scratch / "outside"
    outside.mkdir()
    (outside / "a").write_text("outside")
    (data / "scans/file").symlink_to(data / "scans-2/a")
    (data / "scans/folder").symlink_to(outside)
    os.mkfifo(data / "scans/pipe")
    for key in ["scans/file", "scans/folder/a", "scans/pipe"]:
        assert outcome(lambda: ben.read(key)) == "NoSuchKey"  # noqa: B023
        assert outcome(lambda: ben.s3.copy_object(**study.at("scans/b"), CopySource=study.at(key))) == "NoSuchKey"  # noqa: B023
    assert ben.keys() == ["scans/a", "shown/a"]
    assert "Contents" not in ben.s3.list_objects_v2(Bucket=study.bucket, Prefix=f"{FOLDER}scans/folder/")
    assert outcome(lambda: ben.write("scans/folder/a", b"changed")) == "InvalidRequest"
    ben.s3.delete_object(**study.at("scans/folder/a"))
    ben.write("scans/file", b"in place of the link")
    assert [(outside / "a").read_text(), (data / "scans-2/a").read_text()] == ["outside", "scans-2"]


def test_a_replaced_file_keeps_its_mode(study: Study, ben: Member) -> None:
    if study.backing.upstream:
        pytest.skip("S3 has no modes")
    file = study.backing.directory / "scans/a"
    file.chmod(0o600)
    ben.write("scans/a", b"new")
    assert (file.read_text(), file.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_refusal_tells_what_its_user_may_know(study: Study, ben: Member) -> None:
    unknown = {complaint(lambda: ben.read(key)) for key in ["scans-2/a", "scans-2/absent", "loose", "absent"]}  # noqa: B023
    assert len(unknown) == 1 and "scans-2" not in unknown.pop()
    heads = [outcome(lambda: ben.s3.head_object(**study.at(key))) for key in ["scans", "scans-2", "loose", "absent"]]  # noqa: B023
    assert heads == ["404", "403", "403", "403"]
    told = complaint(lambda: ben.write("shown/a", b"x"))
    assert f"This needs write on the array {study.workspace}/shown. No share gives write" in told
    assert f"For a share, ask {study.admin.name}." in told


def test_a_writer_reads_only_the_schema(study: Study, ben: Member) -> None:
    study.share("scans-2", ben.party, "write")
    study.backing.put("scans-2/__schema/s", b"schema")
    ben.write("scans-2/b", b"b")
    assert ben.s3.head_object(**study.at("scans-2/a"))["ContentLength"] == 7
    assert ben.read("scans-2/__schema/s") == b"schema"
    assert [outcome(lambda: ben.read(f"scans-2/{name}")) for name in ["a", "b", "absent"]] == ["AccessDenied"] * 3  # noqa: B023


def test_a_copy_needs_read_on_one_side_and_write_on_the_other(study: Study, ben: Member) -> None:
    study.share("scans-2", ben.party, "write")

    def copy(source: str, target: str) -> str:
        return outcome(lambda: ben.s3.copy_object(**study.at(target), CopySource=study.at(source)))

    assert copy("shown/a", "scans-2/b") == "ok"
    assert [copy("scans-2/a", "scans/b"), copy("scans/a", "shown/b"), copy("loose", "scans/b")] == ["AccessDenied"] * 3
    part = study.at("scans/b") | {"UploadId": ben.s3.create_multipart_upload(**study.at("scans/b"))["UploadId"]}
    assert (
        outcome(lambda: ben.s3.upload_part_copy(**part, PartNumber=1, CopySource=study.at("scans-2/a")))
        == "AccessDenied"
    )


def test_an_upload_id_is_good_only_for_its_user_and_its_object(study: Study, ben: Member) -> None:
    admin, target = study.admin.s3, study.at("scans/large")
    upload_id = admin.create_multipart_upload(**target)["UploadId"]
    etag = admin.upload_part(**target, UploadId=upload_id, PartNumber=1, Body=b"theirs")["ETag"]
    parts = {"MultipartUpload": {"Parts": [{"PartNumber": 1, "ETag": etag}]}}

    def attempts(member: Member, key: str, given: str) -> list[str]:
        upload = study.at(key) | {"UploadId": given}
        return [
            outcome(lambda: member.s3.upload_part(**upload, PartNumber=1, Body=b"mine")),
            outcome(lambda: member.s3.list_parts(**upload)),
            outcome(lambda: member.s3.complete_multipart_upload(**upload | parts)),
            outcome(lambda: member.s3.abort_multipart_upload(**upload)),
        ]

    assert attempts(ben, "scans/large", upload_id) == ["NoSuchUpload"] * 4
    assert attempts(study.admin, "shown/large", upload_id) == ["NoSuchUpload"] * 4
    assert attempts(ben, "scans/large", "../../scans-2") == ["NoSuchUpload"] * 4
    admin.complete_multipart_upload(**target | parts, UploadId=upload_id)
    assert ben.read("scans/large") == b"theirs"


def test_all_else_that_s3_offers_is_refused(study: Study, ben: Member) -> None:
    s3, bucket, target = study.admin.s3, study.bucket, study.at("scans/a")
    others: list[Callable[[], object]] = [
        lambda: s3.get_object_acl(**target),
        lambda: s3.put_object_acl(**target, ACL="public-read"),
        lambda: s3.put_object(**target, ACL="public-read"),
        lambda: s3.put_object(**target, ServerSideEncryption="AES256"),
        lambda: s3.put_object(**target, Tagging="a=b"),
        lambda: s3.get_object(**target, VersionId="1"),
        lambda: s3.delete_object(**target, VersionId="1"),
        lambda: s3.copy_object(**target, CopySource=study.at("shown/a") | {"VersionId": "1"}),
        lambda: s3.put_bucket_policy(Bucket=bucket, Policy="{}"),
        lambda: s3.list_object_versions(Bucket=bucket),
        lambda: s3.list_multipart_uploads(Bucket=bucket),
        lambda: s3.delete_bucket(Bucket=bucket),
        lambda: s3.create_bucket(Bucket="another"),
    ]
    assert [outcome(other) for other in others] == ["AccessDenied"] * len(others)
    assert outcome(lambda: s3.create_bucket(Bucket=bucket)) == "BucketAlreadyOwnedByYou"
    path = f"/{bucket}/{FOLDER}scans/a"
    assert wire.send(ben, "PUT", f"{path}?somethingNew=") == "AccessDenied"
    assert (
        wire.send(ben, "POST", f"/{bucket}", b"x", {"Content-Type": "multipart/form-data; boundary=x"})
        == "AccessDenied"
    )
    assert outcome(lambda: ben.client(Config(signature_version="s3")).get_object(**target)) == "InvalidRequest"
    assert study.backing.get("scans/a") == b"scans"


def test_only_a_live_key_for_this_storage_is_taken(study: Study, ben: Member) -> None:
    def get(key: str, secret: str) -> str:
        return outcome(lambda: s3_client(study.endpoint, key, secret).get_object(**study.at("scans/a")))

    assert [get(ben.key, ben.secret), get(ben.key, "wrong")] == ["ok", "SignatureDoesNotMatch"]
    assert get("RMTABSENT", ben.secret) == "InvalidAccessKeyId"
    assert wire.follow("GET", f"{study.endpoint}/{study.bucket}/{FOLDER}scans/a") == "AccessDenied"
    ben.api.call("DELETE", f"/me/storage-keys/{ben.key_id}")
    assert get(ben.key, ben.secret) == outcome(ben.s3.list_buckets) == outcome(ben.keys) == "InvalidAccessKeyId"


def test_a_broken_upload_leaves_the_object_as_it_was(study: Study, ben: Member) -> None:
    path, content = f"/{study.bucket}/{FOLDER}scans/a", bytes(range(256)) * 4096
    chunks, checksum = [content[:70_000], content[70_000:]], wire.crc32(content)
    assert wire.send(ben, "PUT", path, content, {"x-amz-checksum-crc32": wire.crc32(b"")}) == "BadDigest"
    assert wire.send(ben, "PUT", path, content, {"Content-MD5": "1B2M2Y8AsgTpgAmY7PhCfg=="}) == "BadDigest"
    assert wire.send(ben, "PUT", path, content, payload=hashlib.sha256(b"").hexdigest()) == "BadDigest"
    assert wire.send(ben, "PUT", path, b"", {"x-amz-checksum-crc32": checksum}) == "BadDigest"
    assert wire.send_chunked(ben, path, chunks, len(content), wire.crc32(b"")) == "BadDigest"
    for length in [len(content) - 1, len(content) + 1, 70_000]:
        assert wire.send_chunked(ben, path, chunks, length, checksum) == "IncompleteBody"
    assert wire.send_chunked(ben, path, [content * 18], len(content) * 18, checksum) == "EntityTooLarge"
    assert wire.answer(wire.begin(ben, "PUT", path, {"Content-Length": str((5 << 30) + 1)})) == "EntityTooLarge"

    cut = wire.begin(ben, "PUT", path, {"Content-Length": str(len(content))})
    cut.send(content[:-1])
    cut.sock.shutdown(socket.SHUT_WR)
    cut.sock.recv(1000)
    cut.close()

    assert study.backing.get("scans/a") == b"scans"
    if not study.backing.upstream:
        eventually(lambda: not list((study.backing.directory / ".remit-uploads").iterdir()))
    assert wire.send_chunked(ben, path, chunks, len(content), checksum) == "ok"
    assert study.backing.get("scans/a") == content
    assert "ContentEncoding" not in ben.s3.head_object(**study.at("scans/a"))


def test_a_refused_upload_ends_its_connection_and_its_sender_hears_why(study: Study, ben: Member) -> None:
    path = f"/{study.bucket}/{FOLDER}shown/a"
    waiting = wire.begin(ben, "PUT", path, {"Content-Length": "1", "Expect": "100-continue"})
    assert waiting.getresponse().getheader("Connection") == "close"
    assert wire.send(ben, "PUT", path, bytes(32 << 20)) == "AccessDenied"
    assert "connection" not in ben.s3.put_object(**study.at("scans/a"), Body=b"a")["ResponseMetadata"]["HTTPHeaders"]


def test_an_upload_under_way_does_not_outlast_a_revocation(study: Study, ben: Member) -> None:
    slow = wire.begin(ben, "PUT", f"/{study.bucket}/{FOLDER}scans/a", {"Content-Length": "4", "Expect": "100-continue"})
    assert slow.sock.recv(1000).startswith(b"HTTP/1.1 100")
    slow.send(b"la")
    study.revoke("scans", ben.party)
    time.sleep(0.6)
    slow.send(b"te")
    assert wire.answer(slow) == "AccessDenied"
    assert study.backing.get("scans/a") == b"scans"
