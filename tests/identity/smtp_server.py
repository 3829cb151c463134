"""Runs aiosmtpd on a free port, and prints each mail as JSON, as Python's own parser reads it.

Usage: smtp_server.py none|starttls|tls [CERTIFICATE KEY PASSWORD]
"""

import asyncio
import json
import ssl
import sys
from email import message_from_bytes, policy

from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session


class Printer:
    """Refuses nobody@ for good, and busy@ the first time."""

    def __init__(self) -> None:
        self.was_busy = False

    async def handle_DATA(self, _: SMTP, session: Session, envelope: Envelope) -> str:
        if envelope.rcpt_tos == ["nobody@example.org"]:
            return "550 No such mailbox"
        if envelope.rcpt_tos == ["busy@example.org"] and not self.was_busy:
            self.was_busy = True
            return "451 Try again later"
        content = envelope.original_content or b""
        message = message_from_bytes(content, policy=policy.default)
        mail = {
            "recipients": envelope.rcpt_tos,
            "headers": {name.lower(): str(value) for name, value in message.items()},
            "body": message.get_content().replace("\r\n", "\n"),
            "authenticated": bool(session.authenticated),
        }
        print(json.dumps(mail), flush=True)
        return "250 OK"


async def serve(security: str, secrets: list[str]) -> None:
    context = None
    if secrets:
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.load_cert_chain(secrets[0], secrets[1])

    def check(*arguments: object) -> AuthResult:
        expected = LoginPassword(b"remit", secrets[2].encode())
        return AuthResult(success=arguments[-1] == expected, handled=False)

    printer = Printer()
    starttls = security == "starttls"
    server = await asyncio.get_running_loop().create_server(
        lambda: SMTP(
            printer,
            hostname="localhost",
            tls_context=context if starttls else None,
            auth_require_tls=starttls,
            authenticator=check,
        ),
        host="127.0.0.1",
        port=0,
        ssl=context if security == "tls" else None,
    )
    print("listening on port", server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(serve(sys.argv[1], sys.argv[2:]))
