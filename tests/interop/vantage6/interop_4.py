"""vantage6 4.15, unmodified: its server, its Python client, and its node's check of an image."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pytest
import stage
from stage import PASSWORD, Remit, digest, image, pinned
from vantage6.client import UserClient
from vantage6.common.client.node_client import NodeClient
from vantage6.node.docker.docker_manager import DockerManager

HOST = "http://127.0.0.1"
ARGUMENTS = [
    {"name": "column", "type": "column", "description": "What to average."},
    {"name": "digits", "type": "integer", "has_default_value": True, "default_value": "2"},
]
FUNCTIONS = [{"name": "mean", "type": "federated", "databases": [{"name": "Cohort"}], "arguments": ARGUMENTS}]


@dataclass
class Hub:
    remit: Remit
    # Clients of the server's users.
    manager: Any
    developer: Any
    reviewer: Any
    node: Any
    store: dict[str, Any]

    def submit(self, code: str, name: str = "") -> Any:
        return self.developer.algorithm.create(
            name or code, "The mean.", pinned(code), "horizontal", "4.15", "https://git.invalid/mean", FUNCTIONS
        )

    def assign(self, algorithm: Any) -> Any:
        (reviewer,) = self.manager.store.user.list(username="reviewer")["data"]
        return self.manager.store.review.create(algorithm["id"], reviewer["id"])

    def approved(self, code: str, name: str = "") -> Any:
        algorithm = self.submit(code, name)
        self.reviewer.store.review.approve(self.assign(algorithm)["id"])
        return algorithm

    def task(self, asked: str) -> Any:
        client = self.manager
        return client.task.create([1], "Mean", asked, "", {"method": "mean"}, 1, server_url=client.base_path)

    def node_runs(self, asked: str) -> bool:
        manager = stage.node_manager(DockerManager, self.node, self.store["url"])
        return bool(manager.is_docker_image_allowed(asked, {"algorithm_store": self.store}))


def signed_in(port: int, username: str, password: str) -> Any:
    client = UserClient(HOST, port, "/api", log_level="error")
    client.authenticate(username, password)
    client.setup_encryption(None)
    return client


def link(client: Any, remit: Remit) -> Any:
    return client.store.create(f"{remit.url}/vantage6/api", "Remit", all_collaborations=True, force=True)


@pytest.fixture(scope="module")
def hub() -> Iterator[Hub]:
    with stage.remit() as remit, remit.vantage6("serve_4.py") as port:
        root = signed_in(port, "root", "root")
        study = root.collaboration.create("Study", [1])
        node = NodeClient(HOST, port, "/api")
        node.authenticate(root.node.create(study["id"], 1)["api_key"])

        assert "allowed servers" in link(root, remit)["msg"]
        remit.call("PATCH", "/store/policies", {"allowed_servers": [root.base_path]})
        store = link(root, remit)
        root.store.set(store["id"])
        (server,) = remit.call("GET", "/store/servers")["items"]
        remit.call("PUT", f"/store/users/root@{server['id']}", {"roles": ["store_manager"]})

        (researcher,) = root.role.list(name="Researcher")["data"]
        clients = []
        for name in ("developer", "reviewer"):
            root.user.create(name, name, name, PASSWORD, f"{name}@example.org", 1, [researcher["id"]])
            (role,) = root.store.role.list(name=name)["data"]
            root.store.user.register(name, [role["id"]])
            clients.append(signed_in(port, name, PASSWORD))
            clients[-1].store.set(store["id"])
        yield Hub(remit, root, clients[0], clients[1], node, store)


def test_a_task_is_created_only_once_its_image_is_approved(hub: Hub) -> None:
    algorithm = hub.submit("mean")
    assert algorithm["status"] == "awaiting reviewer assignment"
    review = hub.assign(algorithm)
    assert hub.reviewer.algorithm.list(under_review=True, name="mean", fields=["id"]) == [{"id": algorithm["id"]}]
    assert hub.reviewer.store.review.list(algorithm=algorithm["id"])["data"] == [review]
    assert hub.task(image("mean"))["msg"] == "Algorithm not found in store!"
    assert not hub.node_runs(pinned("mean"))

    hub.reviewer.store.review.approve(review["id"], "Fine.")
    assert hub.developer.algorithm.list(name="mean", field="status") == [{"status": "approved"}]
    for asked in (image("mean"), pinned("mean")):
        assert hub.task(asked)["image"] == pinned("mean")
    assert hub.node_runs(pinned("mean"))


def test_other_code_under_an_approved_tag_is_refused(hub: Hub) -> None:
    hub.approved("median")
    altered = f"{image('median')}@{digest('altered')}"
    assert hub.task(altered)["msg"] == "Algorithm not found in store!"
    assert hub.node_runs(pinned("median"))
    assert not hub.node_runs(altered)
    assert not hub.node_runs(image("median"))


def test_rejected_replaced_and_invalidated_images_are_refused(hub: Hub) -> None:
    hub.reviewer.store.review.reject(hub.assign(hub.submit("rejected"))["id"], "It returns single rows.")
    hub.approved("replaced", "Sum")
    hub.manager.algorithm.invalidate(hub.approved("removed", "Sum")["id"])
    codes = ["removed", "replaced", "rejected"]
    assert [one["status"] for one in hub.manager.algorithm.list(invalidated=True)["data"]] == codes
    for code in codes:
        assert hub.task(image(code))["msg"] == "Algorithm not found in store!"
        assert not hub.node_runs(pinned(code))


def test_functions_and_arguments_are_kept(hub: Hub) -> None:
    number = hub.submit("described")["id"]
    hub.developer.algorithm.update(number, documentation_url="https://docs.invalid/mean")
    kept = hub.reviewer.algorithm.get(number)
    assert kept["documentation_url"] == "https://docs.invalid/mean"
    for sent, argument in zip(ARGUMENTS, kept["functions"][0]["arguments"], strict=True):
        assert argument | sent == argument
    assert hub.remit.call("GET", f"/store/algorithms/{number}")["vantage6"]["functions"] == kept["functions"]


def test_the_stores_rules_hold(hub: Hub) -> None:
    review = hub.assign(hub.submit("guarded"))
    assert "someone else's" in hub.manager.store.review.approve(review["id"])["msg"]
    assert "comment" in hub.reviewer.store.review.reject(review["id"])["msg"]
    assert hub.reviewer.store.review.get(review["id"])["status"] == "under review"
    hub.manager.store.review.delete(review["id"])
    assert hub.reviewer.store.review.list(algorithm=review["algorithm_id"])["data"] == []
    rules = hub.manager.store.rule.list(username="reviewer", operation="edit")["data"]
    assert [rule["name"] for rule in rules] == ["review"]
    assert hub.reviewer.store.policy.get()["min_reviewers"] == 1


def test_a_server_unlinks_and_links_a_public_store_without_being_allowed(hub: Hub) -> None:
    hub.approved("public")
    hub.manager.store.delete(hub.store["id"])
    assert hub.manager.store.list()["data"] == []
    hub.remit.call("PATCH", "/store/policies", {"allowed_servers": [], "algorithm_view": "public"})
    try:
        hub.store = link(hub.manager, hub.remit)
        for client in (hub.manager, hub.developer, hub.reviewer):
            client.store.set(hub.store["id"])
        assert hub.task(image("public"))["image"] == pinned("public")
        assert "id" not in hub.submit("unwelcome")
    finally:
        policies = {"allowed_servers": [hub.manager.base_path], "algorithm_view": "whitelisted"}
        hub.remit.call("PATCH", "/store/policies", policies)
