"""Stands in for a hub's Keycloak. It gives any client a token, with the claims that vantage6 configures there."""

import json
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

REALM = "/realms/vantage6"
KEY = rsa.generate_private_key(public_exponent=65537, key_size=2048)


class Handler(BaseHTTPRequestHandler):
    def issuer(self) -> str:
        return f"http://{self.headers['Host']}{REALM}"

    def do_GET(self) -> None:
        public, certificates = KEY.public_key(), "/protocol/openid-connect/certs"
        pem = public.public_bytes(serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo)
        key = json.loads(jwt.algorithms.RSAAlgorithm.to_jwk(public)) | {"kid": "1", "use": "sig", "alg": "RS256"}
        documents = {
            "": {"public_key": "".join(pem.decode().splitlines()[1:-1])},
            "/.well-known/openid-configuration": {"issuer": self.issuer(), "jwks_uri": self.issuer() + certificates},
            certificates: {"keys": [key]},
        }
        self.answer(documents.get(self.path.removeprefix(REALM)))

    def do_POST(self) -> None:
        client = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())["client_id"][0]
        now = int(time.time())
        claims = {"iss": self.issuer(), "sub": client, "iat": now, "exp": now + 3600, "typ": "Bearer"}
        claims["vantage6_client_type"] = "node" if client.endswith("-node-client") else "user"
        self.answer({"access_token": jwt.encode(claims, KEY, "RS256", {"kid": "1"}), "expires_in": 3600})

    def answer(self, document: object) -> None:
        self.send_response(200 if document else 404)
        self.end_headers()
        self.wfile.write(json.dumps(document or {}).encode())


@contextmanager
def running() -> Iterator[str]:
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
