"""Calls Remit's API with nothing but the standard library."""

import json
import urllib.error
import urllib.request
from dataclasses import dataclass
from typing import Any


class RefusedError(Exception):
    """Remit answered with a problem document."""


@dataclass(frozen=True)
class Client:
    url: str
    token: str = ""

    def call(self, method: str, path: str, body: Any = None) -> Any:
        reply = self.send(method, path, None if body is None else json.dumps(body).encode(), "application/json")
        return json.loads(reply) if reply else None

    def send(self, method: str, path: str, body: bytes | None = None, kind: str = "application/octet-stream") -> bytes:
        headers = {"Content-Type": kind} | ({"Authorization": f"Bearer {self.token}"} if self.token else {})
        request = urllib.request.Request(f"{self.url}/api/v1{path}", body, headers, method=method)
        try:
            with urllib.request.urlopen(request, timeout=60) as response:
                return bytes(response.read())
        except urllib.error.HTTPError as error:
            raise RefusedError(json.load(error)["detail"]) from None
