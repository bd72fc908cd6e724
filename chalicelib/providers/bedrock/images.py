"""Stability's image models on Bedrock."""

import json
from typing import Any

from chalicelib.providers import blocking, http, mapping, table, variables
from chalicelib.providers.bedrock import DESCRIPTOR, REGION, api, regions
from chalicelib.providers.blocking import entries
from chalicelib.providers.failures import Crashed, Refused, TaskFailed
from chalicelib.providers.tasks import Output, Progress, Task


class Bedrock:
    def run(self, task: Task, progress: Progress) -> Output:
        body = mapping.arguments(task, blocking.encoded)
        answer = _invoke(task.model.name, body, task.timeout_seconds)
        if reason := next(filter(None, entries(answer.get("finish_reasons"))), None):
            failed = Crashed if reason == "Inference error" else TaskFailed
            kind = Refused if str(reason).startswith("Filter reason") else failed
            raise kind(f"Stability made no image ({blocking.quoted(reason)}).")
        if image := next(filter(None, entries(answer.get("images"))), None):
            return Output(blocking.decoded("Bedrock", image))
        raise Refused("Bedrock answered with no image, which is how a safety filter refuses.")

    def check(self) -> str:
        """An empty request runs no model, but needs the same permission as a real one."""
        region = variables.value(REGION)
        ours = [model for model in table.models().values() if model.provider == DESCRIPTOR.name]
        names = [model.name for model in ours if model.is_offered_in(region)]
        # An account can be subscribed to one model and not to the next.
        for name in names or [regions.language_profile()]:
            try:
                _invoke(name, {}, blocking.CHECK_SECONDS)
            except blocking.Rejected as error:
                # A model that the region lacks is a ValidationException too.
                if "ValidationException" not in error.message or api.remedy_for(error.message):
                    raise blocking.Rejected(f"{name}: {error.message}", error.status) from None
        return (
            f"Bedrock in {region} accepts the AWS credentials, and has {len(names)} of the "
            f"table's {len(ours)} image models."
        )


def provider() -> Bedrock:
    return Bedrock()


def _invoke(model_name: str, body: dict[str, Any], timeout: float) -> dict[str, Any]:
    answer = api.call(
        "invoke_model",
        timeout,
        modelId=model_name,
        body=json.dumps(body).encode(),
        contentType="application/json",
        accept="application/json",
    )
    return blocking.document("Bedrock", http.Reply(200, {}, answer["body"].read()))
