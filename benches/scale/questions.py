"""What is asked: the same for Remit and its baselines, and in every run."""

import base64
from functools import cache
from typing import Any

from caller import WORKSPACE
from installation import Installation

BATCH = 5000
READ = {"name": "read"}
# Every second question is about a share that gives read, so about half are allowed.
PAIRS = """
SELECT username, slug FROM (
    SELECT CASE WHEN share.id %% 2 = 0 THEN user_id ELSE user_id + 1 END AS asker, asset_id FROM shares share
    WHERE user_id IS NOT NULL AND read AND valid_to = 'infinity' ORDER BY hashint8(share.id) LIMIT %s * 2
) picked JOIN users ON users.id = asker JOIN assets ON assets.id = asset_id ORDER BY hashint8(asker + asset_id) LIMIT %s
"""


@cache
def pairs(remit: Installation) -> list[tuple[str, str]]:
    """Usernames and slugs of assets, spread over the whole workspace."""
    return [(username, slug) for username, slug in remit.database.execute(PAIRS, [BATCH, BATCH])]


def may_read(username: str, slug: str) -> dict[str, Any]:
    resource = {"type": "asset", "id": f"bench/{slug}"}
    return {"subject": {"type": "user", "id": username}, "action": READ, "resource": resource}


def cursor(key: str) -> str:
    return base64.urlsafe_b64encode(f">{key}".encode()).decode().rstrip("=")


def matrix_window(username: str, slug: str) -> str:
    return f"{WORKSPACE}/matrix?row_cursor={cursor(username)}&column_cursor={cursor(slug)}"
