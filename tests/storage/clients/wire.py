"""Requests that no client would send, signed as botocore signs them."""

import base64
import http.client
import re
import zlib
from urllib.parse import urlsplit

from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from harness import Member


class Signer(S3SigV4Auth):
    def __init__(self, member: Member, payload: str) -> None:
        super().__init__(Credentials(member.key, member.secret), "s3", "us-east-1")
        self.declared = payload

    def payload(self, request: AWSRequest) -> str:
        return self.declared


def begin(
    member: Member, method: str, path: str, headers: dict[str, str], payload: str = "UNSIGNED-PAYLOAD"
) -> http.client.HTTPConnection:
    """Sends the head of a request, with the path exactly as it is given."""
    request = AWSRequest(method, member.study.endpoint + path, headers)
    Signer(member, payload).add_auth(request)
    connection = http.client.HTTPConnection(urlsplit(member.study.endpoint).netloc, timeout=60)
    connection.putrequest(method, path, skip_accept_encoding=True)
    for name, value in request.headers.items():
        connection.putheader(name, value)
    connection.endheaders()
    return connection


def answer(connection: http.client.HTTPConnection) -> str:
    """S3's error code, or "ok"."""
    reply = connection.getresponse()
    code = re.search(r"<Code>(\w+)</Code>", reply.read().decode(errors="replace"))
    connection.close()
    return "ok" if reply.status < 300 else code[1] if code else str(reply.status)


def send(
    member: Member,
    method: str,
    path: str,
    body: bytes = b"",
    headers: dict[str, str] | None = None,
    payload: str = "UNSIGNED-PAYLOAD",
) -> str:
    connection = begin(member, method, path, {"Content-Length": str(len(body))} | (headers or {}), payload)
    connection.send(body)
    return answer(connection)


def follow(method: str, link: str, body: bytes | None = None, headers: dict[str, str] | None = None) -> str:
    parts = urlsplit(link)
    connection = http.client.HTTPConnection(parts.netloc, timeout=60)
    connection.request(method, f"{parts.path}?{parts.query}", body, headers or {})
    return answer(connection)


def crc32(content: bytes) -> str:
    return base64.b64encode(zlib.crc32(content).to_bytes(4, "big")).decode()


def send_chunked(member: Member, path: str, chunks: list[bytes], length: int, checksum: str) -> str:
    body = b"".join(b"%x\r\n%b\r\n" % (len(chunk), chunk) for chunk in chunks)
    body += f"0\r\nx-amz-checksum-crc32:{checksum}\r\n\r\n".encode()
    headers = {
        "Content-Encoding": "aws-chunked",
        "x-amz-decoded-content-length": str(length),
        "x-amz-trailer": "x-amz-checksum-crc32",
    }
    return send(member, "PUT", path, body, headers, "STREAMING-UNSIGNED-PAYLOAD-TRAILER")
