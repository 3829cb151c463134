"""Seeded random changes, after each of which the gate allows exactly what the matrix says of what it serves."""

import os
import random
from collections.abc import Callable

import pytest
from harness import Member, Study, outcome

# Each asset's kind, its address, its group at the start, and one of its objects.
ASSETS = {
    "top": ("group", "top", None, "top/__meta/m"),
    "inner": ("group", "top/inner", "top", "top/inner/__group/g"),
    "scans": ("array", "top/inner/scans", "inner", "top/inner/scans/__fragments/f"),
    "notes": ("file", "top/notes", "top", "top/notes"),
    "folder": ("file", "top/notes-2/", None, "top/notes-2/a"),
}
PERMISSIONS = ["", "read", "write", "read write"]
SEEDS = [int(seed) for seed in os.environ.get("GATE_SEEDS", "1 2").split()]
STEPS = int(os.environ.get("GATE_STEPS", "40"))


class Game:
    def __init__(self, study: Study, seed: int) -> None:
        self.study, self.dice = study, random.Random(seed)
        self.members = [study.member(name) for name in ["ben", "chen"]]
        self.lab = study.organization("lab", self.members[:1])
        self.grantees = [*(member.party for member in self.members), self.lab, "everyone"]
        self.parents = {slug: parent for slug, (_, _, parent, _) in ASSETS.items()}
        # What the gate should serve is worked out here, and not asked of Remit.
        self.confirmed, self.takes_part = set(ASSETS), True
        for slug, (kind, address, parent, key) in ASSETS.items():
            study.asset(slug, kind, address, parent)
            study.backing.put(key, b"x")

    def admin(self, method: str, path: str, body: object = None) -> bool:
        status, answer = self.study.admin.api.attempt(method, self.study.path + path, body)
        assert status < 500, answer
        return status < 300

    def share(self, slug: str) -> None:
        share = {"permissions": self.dice.choice(PERMISSIONS).split()}
        if ASSETS[slug][0] == "group":
            share["content_permissions"] = self.dice.choice(PERMISSIONS).split()
        self.admin("PUT", f"/assets/{slug}/shares/{self.dice.choice(self.grantees)}", share)

    def revoke(self, slug: str) -> None:
        self.admin("DELETE", f"/assets/{slug}/shares/{self.dice.choice(self.grantees)}")

    def move(self, slug: str) -> None:
        parent = self.dice.choice([None, "top", "inner"])
        if self.admin("PATCH", f"/assets/{slug}", {"parent": parent}):
            self.parents[slug] = parent

    def is_within(self, slug: str | None, top: str) -> bool:
        return slug is not None and (slug == top or self.is_within(self.parents[slug], top))

    def transfer_away_and_back(self, slug: str) -> None:
        if self.admin("PATCH", f"/assets/{slug}", {"owner": self.study.admin.party}):
            assert self.admin("PATCH", f"/assets/{slug}", {"owner": self.study.north})
            self.confirmed -= {other for other in ASSETS if self.is_within(other, slug)}

    def confirm_all(self, _: str) -> None:
        addresses = {slug: self.study.uri(address) for slug, (_, address, _, _) in ASSETS.items()}
        if self.admin("POST", "/storages/archive/confirmations", {"assets": addresses}):
            self.confirmed = set(ASSETS)

    def take_back(self, slug: str) -> None:
        if self.admin("DELETE", f"/storages/archive/confirmations/{slug}"):
            self.confirmed.discard(slug)

    def join_or_leave(self, _: str) -> None:
        member, organization = self.dice.choice(self.members), self.dice.choice([self.lab, self.study.north])
        group = self.dice.choice([self.study.path, f"/organizations/{organization.split(':')[1]}"])
        method, body = self.dice.choice([("PUT", {"role": "member"}), ("PUT", {"role": "member"}), ("DELETE", None)])
        self.study.root.attempt(method, f"{group}/members/{member.name}", body)

    def owner_takes_part(self, takes_part: bool) -> None:
        path = f"{self.study.path}/organizations/{self.study.north.split(':')[1]}"
        self.study.root.call(*(("PUT", path, {}) if takes_part else ("DELETE", path, None)))
        self.takes_part = takes_part

    def step(self) -> str:
        if not self.takes_part:
            self.owner_takes_part(True)
            return "the owner returns"
        moves: list[Callable[[str], None]] = [self.share] * 7 + [self.revoke, self.move, self.join_or_leave] * 2
        moves += [self.confirm_all] * 2 + [self.transfer_away_and_back, self.take_back, self.owner_leaves]
        move, slug = self.dice.choice(moves), self.dice.choice(list(ASSETS))
        move(slug)
        return f"{move.__name__} {slug}"

    def owner_leaves(self, _: str) -> None:
        self.owner_takes_part(False)

    def matrix(self, member: Member) -> set[tuple[str, str]]:
        cells = [(slug, action) for slug in ASSETS for action in ["read", "write"]]
        questions = [
            {"resource": {"type": "asset", "id": f"{self.study.workspace}/{slug}"}, "action": {"name": action}}
            for slug, action in cells
        ]
        batch = {"subject": {"type": "user", "id": member.name}, "evaluations": questions}
        answers = self.study.root.call("POST", "/access/v1/evaluations", batch)["evaluations"]
        return {cell for cell, answer in zip(cells, answers, strict=True) if answer["decision"]}


def through_the_gate(member: Member, slug: str) -> set[tuple[str, str]]:
    key = ASSETS[slug][3]
    outcomes = {"read": outcome(lambda: member.read(key)), "write": outcome(lambda: member.write(key, b"x"))}
    assert set(outcomes.values()) <= {"ok", "AccessDenied"}
    return {(slug, action) for action, result in outcomes.items() if result == "ok"}


@pytest.mark.parametrize("seed", SEEDS)
def test_gate_and_matrix_agree(study: Study, seed: int) -> None:
    game, played, seen = Game(study, seed), [], set()
    for _ in range(STEPS):
        played.append(game.step())
        for member in game.members:
            wanted = {cell for cell in game.matrix(member) if game.takes_part and cell[0] in game.confirmed}
            assert {cell for slug in ASSETS for cell in through_the_gate(member, slug)} == wanted, played
            assert member.keys() == sorted(ASSETS[slug][3] for slug, action in wanted if action == "read"), played
            seen.add(frozenset(wanted))
    assert len(seen) > STEPS // 8, "the changes hardly changed anything"
