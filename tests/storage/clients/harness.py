"""A workspace with a storage, a real gate in front of it, and members with keys.

Remit is at TEST_REMIT_URL, and TEST_REMIT_TOKEN is a platform administrator's. The gate is TEST_REMIT_BINARY. It
serves a directory or, if TEST_S3_URL is set, that service with TEST_S3_KEY and TEST_S3_SECRET.
"""

import http.client
import json
import os
import secrets
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

import boto3
from botocore.config import Config
from botocore.exceptions import ClientError

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client

PASSWORD = "a made-up passphrase 42"
FOLDER = "study/"


class Caller:
    """Someone who calls Remit's API."""

    def __init__(self, url: str, token: str = "") -> None:
        self.url, self.token = url, token

    def attempt(self, method: str, path: str, body: object = None) -> tuple[int, Any]:
        connection = http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=120)
        path = path if path.startswith("/access/") else f"/api/v1{path}"
        content = None if body is None else json.dumps(body)
        connection.request(method, path, content, {"Authorization": f"Bearer {self.token}"})
        reply = connection.getresponse()
        answer = reply.read()
        connection.close()
        return reply.status, json.loads(answer) if answer else None

    def call(self, method: str, path: str, body: object = None) -> Any:
        status, answer = self.attempt(method, path, body)
        assert status < 300, f"{method} {path}: {answer}"
        return answer

    def signed_in(self, username: str) -> "Caller":
        issued = self.call("POST", "/tokens", {"username": username, "password": PASSWORD, "name": "Tests"})
        return Caller(self.url, issued["token"])


def s3_client(endpoint: str, key: str, secret: str, config: Config | None = None) -> "S3Client":
    return boto3.client("s3", endpoint_url=endpoint, aws_access_key_id=key, aws_secret_access_key=secret, config=config)


def outcome(request: Callable[[], object]) -> str:
    """S3's error code, or "ok"."""
    try:
        request()
    except ClientError as error:
        return str(error.response["Error"]["Code"])
    return "ok"


def complaint(request: Callable[[], object]) -> str:
    try:
        request()
    except ClientError as error:
        return str(error.response["Error"]["Message"])
    raise AssertionError("the request succeeded")


def eventually(look: Callable[[], object]) -> None:
    deadline = time.monotonic() + 60
    while not look():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.1)


def environment(**more: str) -> dict[str, str]:
    """Without the settings of whoever runs the tests, and with no look-up of cloud metadata."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("AWS_", "REMIT_", "RUST_LOG"))}
    return kept | {"AWS_EC2_METADATA_DISABLED": "true", "no_proxy": "127.0.0.1", "NO_PROXY": "127.0.0.1"} | more


class Backing:
    """The objects behind the gate, reached without it. Keys are relative to the storage's prefix."""

    def __init__(self, bucket: str, scratch: Path) -> None:
        self.bucket, self.directory = bucket, scratch / "data"
        self.upstream = os.environ.get("TEST_S3_URL")
        if self.upstream:
            self.key, self.secret = os.environ["TEST_S3_KEY"], os.environ["TEST_S3_SECRET"]
            self.s3 = s3_client(self.upstream, self.key, self.secret)
            self.s3.create_bucket(Bucket=bucket)
        else:
            self.directory.mkdir()

    def put(self, key: str, content: bytes) -> None:
        if self.upstream:
            self.s3.put_object(Bucket=self.bucket, Key=FOLDER + key, Body=content)
        else:
            (self.directory / key).parent.mkdir(parents=True, exist_ok=True)
            (self.directory / key).write_bytes(content)

    def get(self, key: str) -> bytes | None:
        if not self.upstream:
            return (self.directory / key).read_bytes() if (self.directory / key).is_file() else None
        try:
            return self.s3.get_object(Bucket=self.bucket, Key=FOLDER + key)["Body"].read()
        except self.s3.exceptions.NoSuchKey:
            return None


class Member:
    def __init__(self, study: "Study", name: str) -> None:
        self.study, self.name = study, f"{name}-{study.mark}"
        self.party = f"user:{self.name}"
        study.root.call("POST", "/users", {"username": self.name, "password": PASSWORD})
        study.root.call("PUT", f"{study.path}/members/{self.name}", {"role": "member"})
        self.api = study.root.signed_in(self.name)

    def get_key(self) -> "Member":
        issued = self.api.call("POST", f"{self.study.storage}/keys", {"name": "Tests"})
        self.key_id, self.key, self.secret = issued["id"], issued["access_key_id"], issued["secret_access_key"]
        self.s3 = self.client()
        return self

    def client(self, config: Config | None = None, endpoint: str | None = None) -> "S3Client":
        return s3_client(endpoint or self.study.endpoint, self.key, self.secret, config)

    def read(self, key: str) -> bytes:
        return self.s3.get_object(Bucket=self.study.bucket, Key=FOLDER + key)["Body"].read()

    def write(self, key: str, content: bytes) -> None:
        self.s3.put_object(Bucket=self.study.bucket, Key=FOLDER + key, Body=content)

    def keys(self) -> list[str]:
        pages = self.s3.get_paginator("list_objects_v2").paginate(Bucket=self.study.bucket)
        return [item["Key"].removeprefix(FOLDER) for page in pages for item in page.get("Contents", [])]

    def run_snippet(self, asset: str, client: str, folder: Path) -> subprocess.CompletedProcess[str]:
        """Runs the code that Remit offers for the asset, as it is."""
        snippets = self.study.admin.api.call("GET", f"{self.study.path}/assets/{asset}/serving")["snippets"]
        (snippet,) = [snippet for snippet in snippets if snippet["client"] == client]
        program = {"python": "python3", "shell": "bash"}[snippet["language"]]
        keys = environment(AWS_ACCESS_KEY_ID=self.key, AWS_SECRET_ACCESS_KEY=self.secret)
        command = [program, "-c", snippet["code"]]
        return subprocess.run(command, env=keys, cwd=folder, capture_output=True, text=True, timeout=120, check=False)


class Study:
    """`admin` is an admin of the organization that keeps the storage, and so may do anything."""

    def __init__(self, scratch: Path) -> None:
        self.mark, self.scratch = secrets.token_hex(4), scratch
        self.root = Caller(os.environ["TEST_REMIT_URL"], os.environ["TEST_REMIT_TOKEN"])
        self.workspace, self.bucket = f"study-{self.mark}", f"north-{self.mark}"
        self.path = f"/workspaces/{self.workspace}"
        self.storage = f"{self.path}/storages/archive"
        self.root.call("POST", "/workspaces", {"slug": self.workspace})
        self.admin = Member(self, "admin")
        self.north = self.organization("north", [self.admin], role="admin")
        self.backing = Backing(self.bucket, scratch)
        self.endpoint = "http://127.0.0.1:1"
        new = {"slug": "archive", "organization": self.north.split(":")[1], "prefix": self.uri("")}
        self.token = self.admin.api.call("POST", f"{self.path}/storages", new | {"endpoint": self.endpoint})["token"]

    def uri(self, key: str) -> str:
        return f"s3://{self.bucket}/{FOLDER}{key}"

    def at(self, key: str) -> Any:
        """The arguments that name an object to boto3."""
        return {"Bucket": self.bucket, "Key": FOLDER + key}

    def member(self, name: str) -> Member:
        return Member(self, name).get_key()

    def organization(self, name: str, members: list[Member], role: str = "member") -> str:
        slug = f"{name}-{self.mark}"
        self.root.call("POST", "/organizations", {"slug": slug})
        self.root.call("PUT", f"{self.path}/organizations/{slug}", {})
        for member in members:
            self.root.call("PUT", f"/organizations/{slug}/members/{member.name}", {"role": role})
        return f"organization:{slug}"

    def asset(self, slug: str, kind: str, key: str, parent: str | None = None) -> None:
        new = {"slug": slug, "kind": kind, "owner": self.north, "uri": self.uri(key), "parent": parent}
        self.admin.api.call("POST", f"{self.path}/assets", new)

    def share(self, asset: str, grantee: str, permissions: str, contents: str | None = None) -> None:
        share = {"permissions": permissions.split()}
        if contents is not None:
            share["content_permissions"] = contents.split()
        self.admin.api.call("PUT", f"{self.path}/assets/{asset}/shares/{grantee}", share)

    def revoke(self, asset: str, grantee: str) -> None:
        self.admin.api.call("DELETE", f"{self.path}/assets/{asset}/shares/{grantee}")

    @contextmanager
    def gate(self, remit: str | None = None) -> Iterator[tuple[str, int]]:
        """Runs one more gate, and gives its address and its process id."""
        backing = self.backing
        command = [
            os.environ["TEST_REMIT_BINARY"],
            "gate",
            "--remit",
            remit or self.root.url,
            "--listen",
            "127.0.0.1:0",
        ]
        variables = environment(REMIT_GATE_TOKEN=self.token)
        if backing.upstream:
            command += ["--upstream", backing.upstream]
            variables |= {"AWS_ACCESS_KEY_ID": backing.key, "AWS_SECRET_ACCESS_KEY": backing.secret}
        else:
            command += ["--directory", str(backing.directory)]
        log = self.scratch / "gate.log"
        with (
            log.open("a") as errors,
            subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, stderr=errors, text=True) as gate,
        ):
            try:
                announcement = gate.stdout.readline() if gate.stdout else ""
                assert "listening on " in announcement, log.read_text()
                yield announcement.split("listening on ")[1].strip(), gate.pid
            finally:
                gate.terminate()

    @contextmanager
    def served(self) -> Iterator["Study"]:
        with self.gate() as (self.endpoint, self.gate_pid):
            self.admin.api.call("PATCH", self.storage, {"endpoint": self.endpoint})
            self.admin.get_key()
            yield self
