"""The server's side of a federated mean: pools the sites' sums, and sends the result back to them."""

from typing import Any

from nvflare.apis.controller_spec import Task
from nvflare.apis.impl.controller import Controller
from nvflare.apis.shareable import Shareable


class Mean(Controller):
    def start_controller(self, fl_ctx: Any) -> None:
        """There is nothing to set up."""

    def stop_controller(self, fl_ctx: Any) -> None:
        """There is nothing to clean up."""

    def control_flow(self, abort_signal: Any, fl_ctx: Any) -> None:
        replies: list[Any] = []
        task = Task(
            "add_up", Shareable(), result_received_cb=lambda client_task, **_: replies.append(client_task.result)
        )
        self.broadcast_and_wait(task, fl_ctx, min_responses=0, abort_signal=abort_signal)
        if abort_signal.triggered:
            return
        mean = sum(reply["sum"] for reply in replies) / sum(reply["count"] for reply in replies)
        # Only a site reports to Remit, so the sites need the result.
        finish = Task("finish", Shareable({"mean": mean}))
        self.broadcast_and_wait(finish, fl_ctx, min_responses=0, abort_signal=abort_signal)
