"""Calls Remit's API."""

import hashlib
import http.client
import json
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import urlsplit

from .errors import RefusedError, UnreachableError

# FLARE's server waits ten seconds for a site to deploy a job, and a refusal must reach it sooner.
CALL_SECONDS = 5
UPLOAD_SECONDS = 120
LOOPBACK = ("localhost", "127.0.0.1", "::1")


class ProblemError(RefusedError):
    """Remit answered, and said no."""

    def __init__(self, status: int, problem: dict[str, Any]) -> None:
        reasons = [reason["message"] for reason in problem.get("reasons") or []]
        further = [reason for reason in reasons if reason not in problem["detail"]]
        super().__init__(" ".join(["Remit says:", problem["detail"], *further]))
        self.status = status


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would carry the token to another address."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def digest_of(content: bytes) -> str:
    return f"sha256:{hashlib.sha256(content).hexdigest()}"


def _pieces(stream: BinaryIO) -> Iterator[bytes]:
    return iter(lambda: stream.read(1 << 20), b"")


def _unreachable(cause: str) -> UnreachableError:
    return UnreachableError(f"Remit cannot be reached ({cause}). Try again later, or tell the site's operator.")


class Remit:
    def __init__(self, url: str, token: str, timeout: float = CALL_SECONDS) -> None:
        address = urlsplit(url)
        local = address.hostname in LOOPBACK
        if address.scheme != "https" and not (address.scheme == "http" and local):
            raise RefusedError("Remit's address must start with https://, unless it is on this machine.")
        if not (token.isascii() and token.isprintable() and token):
            raise RefusedError("The token for Remit is empty, or is not one line of ASCII.")
        self._root, self._token, self._timeout = f"{url.rstrip('/')}/api/v1", token, timeout
        self._opener = urllib.request.build_opener(_NoRedirects, urllib.request.ProxyHandler({} if local else None))

    def call(self, method: str, path: str, body: object = None) -> Any:
        content = None if body is None else json.dumps(body).encode()
        with self._open(method, path, content, {"Content-Type": "application/json"}, self._timeout) as reply:
            answer = reply.read()
        try:
            return json.loads(answer) if answer else None
        except ValueError:
            raise _unreachable("the answer is not JSON") from None

    def download(self, path: str, target: Path, digest: str) -> None:
        hashed = hashlib.sha256()
        with target.open("xb") as file, self._open("GET", path, None, {}, self._timeout) as reply:
            for piece in _pieces(reply):
                hashed.update(piece)
                file.write(piece)
        if f"sha256:{hashed.hexdigest()}" != digest:
            raise RefusedError(f"What Remit sent for {target.name} does not have the digest {digest}.")

    def upload(self, path: str, source: Path) -> None:
        headers = {"Content-Type": "application/octet-stream", "Content-Length": str(source.stat().st_size)}
        with source.open("rb") as file, self._open("PUT", path, _pieces(file), headers, UPLOAD_SECONDS):
            pass

    @contextmanager
    def _open(
        self, method: str, path: str, body: bytes | Iterator[bytes] | None, headers: dict[str, str], timeout: float
    ) -> Iterator[BinaryIO]:
        headers = headers | {"Authorization": f"Bearer {self._token}"}
        request = urllib.request.Request(self._root + path, body, headers, method=method)
        try:
            with self._opener.open(request, timeout=timeout) as reply:
                yield reply
        except urllib.error.HTTPError as error:
            with error:
                raise _refusal(error) from None
        except (OSError, http.client.HTTPException) as error:
            raise _unreachable(type(getattr(error, "reason", error)).__name__) from error


def _refusal(error: urllib.error.HTTPError) -> RefusedError:
    if 400 <= error.code < 500 and error.code not in (408, 429):
        try:
            return ProblemError(error.code, json.load(error))
        except (OSError, http.client.HTTPException, ValueError, LookupError, TypeError, AttributeError):
            pass  # Something in front of Remit answered.
    return _unreachable(f"HTTP {error.code}")
