"""The work that is measured. Each takes turns with its baseline, and stops the run if their answers differ."""

import base64
import json
import re
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from typing import Any

from installation import WORKSPACE, Installation

BATCH = 5000
READ = {"name": "read"}
# Has wrk send the questions of a file in turn.
ASK_IN_TURN = """
local requests, sent = {}, 0
function init(arguments)
  for body in io.lines(arguments[1]) do requests[#requests + 1] = wrk.format("POST", nil, nil, body) end
end
function request()
  sent = sent + 1
  return requests[sent % #requests + 1]
end
"""
# Every second question is about a share that gives read, so about half are allowed.
QUESTIONS = """
SELECT username, slug FROM (
    SELECT CASE WHEN share.id %% 2 = 0 THEN user_id ELSE user_id + 1 END AS asker, asset_id FROM shares share
    WHERE user_id IS NOT NULL AND read AND valid_to = 'infinity' ORDER BY hashint8(share.id) LIMIT %s * 2
) picked JOIN users ON users.id = asker JOIN assets ON assets.id = asset_id ORDER BY hashint8(asker + asset_id) LIMIT %s
"""


@dataclass(frozen=True)
class Figure:
    work: str
    value: float
    unit: str = "ms"
    baseline: float | None = None
    target: str = ""


def agree(work: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise SystemExit(f"{work}: Remit and the baseline give different answers")


def medians(rounds: int, once: Callable[[int], tuple[float, float]]) -> tuple[float, float]:
    """In milliseconds, after one round to warm up."""
    timings = [once(number) for number in range(rounds + 1)][1:]
    return median(ours for ours, _ in timings) * 1000, median(theirs for _, theirs in timings) * 1000


def question(username: str, slug: str) -> dict[str, Any]:
    resource = {"type": "asset", "id": f"bench/{slug}"}
    return {"subject": {"type": "user", "id": username}, "action": READ, "resource": resource}


def cursor(key: str) -> str:
    return base64.urlsafe_b64encode(f">{key}".encode()).decode().rstrip("=")


class Works:
    def __init__(self, remit: Installation) -> None:
        self.remit = remit
        self.pairs = remit.database.execute(QUESTIONS, [BATCH, BATCH]).fetchall()
        self.matrix_page = 0.0

    def expected(self, count: int) -> tuple[float, list[bool]]:
        usernames, slugs = (list(column) for column in zip(*self.pairs[:count], strict=True))
        seconds, bits = self.remit.baseline("batch", usernames=usernames, slugs=slugs)
        return seconds, [bit == "1" for bit in bits]

    def single(self) -> list[Figure]:
        answers = [self.remit.timed("POST", "/access/v1/evaluation", question(*pair)) for pair in self.pairs[:300]]
        agree("Single decisions", [answer["decision"] for _, answer in answers], self.expected(300)[1])
        script, questions = self.remit.folder / "ask.lua", self.remit.folder / "questions"
        script.write_text(ASK_IN_TURN)
        questions.write_text("".join(json.dumps(question(*pair)) + "\n" for pair in self.pairs))

        def rate(path: str, *options: str) -> float:
            command = ["wrk", "-t1", "-c16", "-d3s", "-H", f"Authorization: Bearer {self.remit.token}", *options]
            command += [f"http://{self.remit.address}{path}", "--", str(questions)]
            report = subprocess.run(command, check=True, capture_output=True, text=True).stdout
            if "Non-2xx" in report or "Socket errors" in report:
                raise SystemExit(f"Some requests to {path} failed:\n{report}")
            return float(re.findall(r"Requests/sec:\s*([\d.]+)", report)[0]) / 1000

        ours, ready = medians(3, lambda _: (rate("/access/v1/evaluation", "-s", str(script)), rate("/readyz")))
        return [
            Figure("Single decisions, 16 connections", ours, "a second", ready, "at least 0.33"),
            Figure("One decision", median(seconds for seconds, _ in answers) * 1000),
        ]

    def matrix(self) -> list[Figure]:
        def once(number: int) -> tuple[float, float]:
            username, slug = self.pairs[number]
            place = "SELECT tree_path FROM placements JOIN assets ON assets.id = asset_id WHERE assets.workspace_id = 1000 AND slug = %s"
            tree_path = self.remit.database.execute(place, [slug]).fetchall()[0][0]
            window = f"{WORKSPACE}/matrix?row_cursor={cursor(username)}&column_cursor={cursor(slug)}"
            ours, matrix = self.remit.timed("GET", window)
            theirs, expected = self.remit.baseline("matrix", username=username, tree_path=tree_path)
            slugs = [column["resource"]["id"].removeprefix("bench/") for column in matrix["columns"]["items"]]
            cells = {
                " ".join([row["subject"]["id"], slug, *cell["actions"]])
                for row in matrix["rows"]["items"]
                for slug, cell in zip(slugs, row["cells"], strict=True)
                if cell["actions"]
            }
            agree("Matrix", cells, set(expected.split(",")) - {""})
            return ours, theirs

        self.matrix_page, baseline = medians(60, once)
        return [Figure("Matrix page, 50 by 50", self.matrix_page, "ms", baseline, "at most 3")]

    def batch(self) -> list[Figure]:
        def once(_: int) -> tuple[float, float]:
            body = {"evaluations": [question(*pair) for pair in self.pairs]}
            ours, answer = self.remit.timed("POST", "/access/v1/evaluations", body)
            theirs, expected = self.expected(BATCH)
            agree("Batch", [one["decision"] for one in answer["evaluations"]], expected)
            return ours, theirs

        ours, baseline = medians(7, once)
        return [Figure(f"Batch of {BATCH:,} decisions", ours, "ms", baseline, "at most 5")]

    def readable(self) -> list[Figure]:
        def once(number: int) -> tuple[float, float]:
            username, ours, found, token = self.pairs[number][0], 0.0, set(), ""
            search = {"subject": {"type": "user", "id": username}, "action": READ, "resource": {"type": "asset"}}
            while True:
                page = {"page": {"limit": 10_000, "token": token}}
                seconds, answer = self.remit.timed("POST", "/access/v1/search/resource", search | page)
                ours, token = ours + seconds, answer["page"]["next_token"]
                found |= {result["id"].removeprefix("bench/") for result in answer["results"]}
                if not token:
                    break
            theirs, expected = self.remit.baseline("readable", username=username)
            agree("All that one user can read", found, set(expected.split(",")) - {""})
            return ours, theirs

        ours, baseline = medians(15, once)
        return [Figure("All that one user can read", ours, "ms", baseline, "at most 3")]

    def lists(self) -> list[Figure]:
        def page(name: str) -> Figure:
            timings = [self.remit.timed("GET", f"{WORKSPACE}/{name}")[0] for _ in range(20)]
            return Figure(f"A page of {name}", median(timings) * 1000)

        return [page(name) for name in ("members", "assets", "computations", "history")]

    def sharing(self) -> list[Figure]:
        within = "SELECT slug FROM placements JOIN assets ON assets.id = asset_id WHERE tree_path LIKE 'half %' AND kind = 'array' LIMIT 100"
        arrays = [slug for (slug,) in self.remit.database.execute(within).fetchall()]
        whole = {"permissions": ["read"], "content_permissions": ["read"]}

        def share(slug: str, body: object, query: str = "") -> tuple[float, Any]:
            return self.remit.timed("PUT", f"{WORKSPACE}/assets/{slug}/shares/organization:o0000{query}", body)

        def once(_: int) -> tuple[float, float]:
            single = median(share(slug, {"permissions": ["write"]})[0] for slug in arrays)
            return share("half", whole)[0], single

        ours, single = medians(5, once)
        self.remit.call("DELETE", f"{WORKSPACE}/assets/half/shares/organization:o0000")
        preview = share("half", whole, "?dry_run=true")[0] * 1000
        return [
            Figure("Sharing half the assets, overwriting 100 shares", ours, "ms", single, "at most 10"),
            Figure("Preview of that share, to 1,000 members", preview, "ms", self.matrix_page, "at most 100"),
        ]

    def memory(self) -> list[Figure]:
        return [Figure("Peak memory of the server, over all of the above", self.remit.peak_megabytes(), "MB")]

    def all(self) -> list[Figure]:
        works = (self.single, self.matrix, self.batch, self.readable, self.lists, self.sharing, self.memory)
        return [figure for work in works for figure in work()]
