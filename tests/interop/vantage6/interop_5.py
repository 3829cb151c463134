"""vantage6 5.0, unmodified: its hub, its Python client, and its node's check of an image. Keycloak is a stand-in."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from unittest import mock

import keycloak_stand_in
import pytest
import stage
from stage import PASSWORD, Remit, digest, image, pinned
from vantage6.client import UserClient
from vantage6.common.client.node_client import NodeClient
from vantage6.common.encryption import DummyCryptor
from vantage6.node.k8s.container_manager import ContainerManager

FUNCTIONS = [{"name": "mean", "step_type": "federated_compute"}, {"name": "load", "step_type": "data_extraction"}]


@dataclass
class Hub:
    remit: Remit
    # Tokens of accounts at Remit, by role.
    tokens: dict[str, str]
    user: Any
    node: Any
    store: dict[str, Any]
    session: int

    def submit(self, code: str) -> str:
        details = {"partitioning": "horizontal", "vantage6_version": "5.0", "functions": FUNCTIONS}
        new = {"name": code, "image": image(code), "digest": digest(code), "vantage6": details}
        entry = self.remit.call("POST", "/store/algorithms", new, self.tokens["developer"])
        return f"/store/algorithms/{entry['id']}"

    def approve(self, entry: str) -> None:
        self.remit.call("PUT", f"{entry}/reviews/reviewer", {})
        self.remit.call("POST", f"{entry}/verdict", {"verdict": "approved"}, self.tokens["reviewer"])

    def task(self, asked: str, method: str = "mean") -> Any:
        return self.user.task.create([1], "Mean", asked, "", method, {}, self.session, 1, store=self.store["id"])

    def node_runs(self, asked: str) -> bool:
        manager = stage.node_manager(ContainerManager, self.node, self.store["url"])
        return bool(manager.is_image_allowed(asked, {"algorithm_store": self.store}))


def staff(remit: Remit, role: str) -> str:
    account = {"username": role, "password": PASSWORD}
    remit.call("POST", "/users", account)
    remit.call("PUT", f"/store/users/{role}", {"roles": [role]})
    return str(remit.call("POST", "/tokens", account | {"name": "Tests"})["token"])


@pytest.fixture(scope="module")
def hub() -> Iterator[Hub]:
    variables = {f"KEYCLOAK_ADMIN_{name}": "ada" for name in ("USERNAME", "PASSWORD", "CLIENT", "CLIENT_SECRET")}
    with (
        keycloak_stand_in.running() as keycloak,
        mock.patch.dict(os.environ, variables, KEYCLOAK_URL=keycloak, KEYCLOAK_REALM="vantage6"),
        stage.remit("--vantage6-issuers", keycloak + keycloak_stand_in.REALM) as remit,
        remit.vantage6("serve_5.py") as port,
    ):
        url = f"http://127.0.0.1:{port}/api"
        user = UserClient(url, keycloak, log_level="error")
        user.initialize_service_account(PASSWORD, "ada")
        user.authenticate_service_account()
        # What setup_encryption(None) would do. It fails for a service account, whose `whoami` the client never sets.
        user.cryptor = DummyCryptor()
        node = NodeClient("north", PASSWORD, url, keycloak)
        node.authenticate()
        store = user.store.create("Remit", remit.url, "/vantage6/api", all_collaborations=True)
        user.store.set(store["id"])
        session = user.session.create("collaboration", "Tests", 1)
        tokens = {role: staff(remit, role) for role in ("developer", "reviewer")}
        yield Hub(remit, tokens, user, node, store, session["id"])


def test_a_task_is_created_only_while_its_image_is_approved(hub: Hub) -> None:
    entry = hub.submit("mean")
    assert hub.task(image("mean"))["msg"] == "Algorithm not found in store!"
    assert not hub.node_runs(pinned("mean"))

    hub.approve(entry)
    assert hub.user.algorithm.list(name="mean", field="digest") == [{"digest": digest("mean")}]
    assert hub.task(image("mean"))["image"] == pinned("mean")
    assert hub.node_runs(pinned("mean"))
    assert not hub.node_runs(image("mean"))
    assert not hub.node_runs(f"{image('mean')}@{digest('altered')}")

    hub.remit.call("DELETE", entry)
    assert hub.task(image("mean"))["msg"] == "Algorithm not found in store!"
    assert not hub.node_runs(pinned("mean"))


def test_the_hub_reads_a_functions_step_from_the_store(hub: Hub) -> None:
    hub.approve(hub.submit("steps"))
    assert "data_extraction" in hub.task(image("steps"), "load")["msg"]


def test_a_hubs_user_changes_nothing(hub: Hub) -> None:
    number = hub.submit("guarded").rpartition("/")[2]
    assert "only read" in hub.user.algorithm.invalidate(number)["msg"]
