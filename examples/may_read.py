#!/usr/bin/env python3
"""The check that a storage service makes before it serves a file. Exits with 0 only if Remit allows it."""

import argparse
import json
import os
import sys
import urllib.request


def may_read(remit: str, token: str, username: str, asset: str) -> bool:
    question = {
        "subject": {"type": "user", "id": username},
        "action": {"name": "read"},
        "resource": {"type": "asset", "id": asset},
    }
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    request = urllib.request.Request(f"{remit}/access/v1/evaluation", json.dumps(question).encode(), headers)
    try:
        with urllib.request.urlopen(request, timeout=5) as response:
            return json.load(response)["decision"] is True
    except (OSError, ValueError, KeyError) as failure:
        print(f"Remit gave no decision, so the answer is no: {failure}", file=sys.stderr)
        return False


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog="The token is read from REMIT_DECISION_TOKEN.")
    parser.add_argument("url", help="where Remit is, such as http://127.0.0.1:8080")
    parser.add_argument("username")
    parser.add_argument("asset", metavar="WORKSPACE/ASSET")
    given = parser.parse_args()
    sys.exit(not may_read(given.url, os.environ.get("REMIT_DECISION_TOKEN", ""), given.username, given.asset))
