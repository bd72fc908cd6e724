"""Replicate's predictions."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import urllib3

from chalicelib.core import clock
from chalicelib.providers import http, mapping, queueing, signatures, variables
from chalicelib.providers.failures import (
    Crashed,
    NotStarted,
    Refused,
    Retired,
    Retryable,
    Stopped,
    TaskFailed,
    TryLater,
)
from chalicelib.providers.http import Reply
from chalicelib.providers.models import Model
from chalicelib.providers.replicate import KEY, URL, signature
from chalicelib.providers.tasks import InputImage, Ready, RequestHandle, Running, Task, Waiting

# Replicate's clock is not ours.
DEADLINE_SLACK_SECONDS = 5

_VERDICT = re.compile(
    r"\bE005\b|flagged as sensitive|contain(s|ed)? NSFW|NSFW (content|concepts?) (was )?detected",
    re.IGNORECASE,
)
_NSFW = re.compile(r"\bNSFW\b", re.IGNORECASE)
# A safety checker that broke is named in the error too, and has judged nothing.
_CRASH = re.compile(
    r"out of memory|CUDA|traceback|no such file|not found|crash|timed out|unavailable"
    r"|(failed|unable) to|could not|error (while |in )?(loading|running)|(check|checker) failed",
    re.IGNORECASE,
)
# Other errors are free text, which can be a mistake in the input or a refusal in unknown words.
_MACHINE_FAULT = re.compile(r"CUDA (out of memory|error)|internal server error", re.IGNORECASE)
_INTERRUPTED = re.compile(r"\(code: PA\)|interrupted; please retry", re.IGNORECASE)
_NO_CAPACITY = re.compile(r"\bE003\b|unavailable due to high demand", re.IGNORECASE)
_WAIT = re.compile(r"\bin ~?(\d{1,6}(?:\.\d+)?) ?(s|seconds?|m|minutes?)\b")


@dataclass(frozen=True)
class Replicate:
    origin: str
    key: str = field(repr=False)

    def submit(self, task: Task, callback_url: str | None) -> RequestHandle:
        body: dict[str, Any] = {
            "input": mapping.arguments(task, lambda i: queueing.image_address(i, self._upload))
        }
        if callback_url:
            body |= {"webhook": callback_url, "webhook_events_filter": ["completed"]}
        name = task.model.name
        path = f"models/{name}/predictions"
        if ":" in name:
            path, body["version"] = "predictions", name
        # Replicate counts it from the submit, so it has to cover the wait as well as the run.
        deadline = queueing.longest_wait_seconds() + math.ceil(task.timeout_seconds)
        reply = http.paid(
            "POST",
            f"{self.origin}/v1/{path}",
            headers={**self._auth, "Cancel-After": f"{deadline}s"},
            body=body,
            timeout=queueing.submit_seconds(task),
        )
        if reply.ok and (id_ := queueing.request_id(reply.json().get("id"))):
            return {"id": id_}
        message = _account(reply)
        if reply.status in (400, 422) and _VERDICT.search(message):
            raise Refused(message)
        if reply.status == 422 and "Invalid version" in reply.text:
            raise Retired(message)
        if reply.status == 404 and ":" not in name:
            message += f" A community model needs its version: replicate/{name}:<version>."
        raise queueing.submit_failure(reply, message, _wait_seconds(reply))

    def poll(self, handle: RequestHandle) -> Waiting | Running | Ready:
        reply = self._get(f"predictions/{handle['id']}")
        if not reply.ok:
            raise _later(reply) if queueing.is_passing(reply) else TaskFailed(_account(reply))
        prediction = reply.json()
        match prediction.get("status"):
            case "starting":
                return Waiting()
            case "succeeded" if prediction.get("data_removed"):
                raise TaskFailed("Replicate deleted the result before it could be collected.")
            case "succeeded":
                return Ready(queueing.output_address(prediction.get("output")))
            case "failed":
                raise _failure(str(prediction.get("error") or "it gave no reason"))
            case "aborted":
                raise Stopped("Replicate did not start the model before the deadline.")
            case "canceled" if _reached_deadline(prediction):
                raise Stopped("Replicate stopped the model at the deadline.")
            case "canceled":
                raise TaskFailed("The prediction was cancelled at Replicate.")
        return Running(queueing.progress_in(str(prediction.get("logs"))))

    def cancel(self, handle: RequestHandle) -> None:
        url = f"{self.origin}/v1/predictions/{handle['id']}/cancel"
        reply = http.free("POST", url, headers=self._auth, timeout=queueing.CANCEL_SECONDS)
        # A conflict with a cancel can only be a prediction that is over.
        if not reply.ok and reply.status != 409 and queueing.is_passing(reply):
            raise _later(reply)

    def read_callback(self, model: Model, headers: Mapping[str, str], body: bytes) -> RequestHandle:
        keys = signatures.Keys(self.origin, self.key, self._signing_keys)
        signature.check(headers, body, keys)
        return {"id": signatures.request_named(body, "id")}

    def check(self) -> str:
        """Reads the secret that signs callbacks, which proves that those can be checked too."""
        if not self._signing_keys():
            raise TryLater("Replicate's answer has no signing secret.")
        return "the token is accepted"

    @property
    def _auth(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.key}"}

    def _get(self, path: str, timeout: float = 20) -> Reply:
        return http.free("GET", f"{self.origin}/v1/{path}", headers=self._auth, timeout=timeout)

    def _signing_keys(self) -> list[bytes]:
        reply = self._get("webhooks/default/secret", timeout=5)
        if not reply.ok:
            raise _later(reply)
        return signatures.decoded_keys(str(reply.json().get("key")).partition("_")[2])

    def _upload(self, image: InputImage) -> str:
        body, content_type = urllib3.encode_multipart_formdata(
            {"content": (queueing.file_name(image), image.data, image.content_type)}
        )
        reply = http.free(
            "POST",
            f"{self.origin}/v1/files",
            headers={**self._auth, "Content-Type": content_type},
            body=body,
            timeout=queueing.UPLOAD_SECONDS,
        )
        match reply.json():
            case {"urls": {"get": str(address)}} if reply.ok:
                return address
        raise _later(reply)


def provider() -> Replicate:
    return Replicate(variables.value(URL), variables.value(KEY))


def _failure(error: str) -> TaskFailed:
    if _VERDICT.search(error) or (_NSFW.search(error) and not _CRASH.search(error)):
        return Refused(f"Replicate's safety filter refused: {error}")
    if _NO_CAPACITY.search(error):
        return NotStarted(f"The model is too busy on Replicate: {error}")
    if _INTERRUPTED.search(error):
        return Retryable(f"The model was interrupted on Replicate: {error}")
    kind = Crashed if _MACHINE_FAULT.search(error) else TaskFailed
    return kind(f"The model failed on Replicate: {error}")


def _reached_deadline(prediction: dict[str, Any]) -> bool:
    """If not, a person cancelled it, and would not want it run again."""
    try:
        deadline = datetime.fromisoformat(prediction["deadline"]).timestamp()
        ended_at = prediction.get("completed_at")
        end = datetime.fromisoformat(ended_at) if ended_at else clock.to_datetime(clock.now())
    except (KeyError, TypeError, ValueError):
        return False
    return end.timestamp() >= deadline - DEADLINE_SLACK_SECONDS


def _wait_seconds(reply: Reply) -> float:
    said = _WAIT.search(str(reply.json().get("detail")))
    seconds = float(said[1]) * (60 if said[2].startswith("m") else 1) if said else 0
    return max(reply.wait_seconds, seconds)


def _later(reply: Reply) -> TryLater:
    return queueing.later(reply, _account(reply), _wait_seconds(reply))


def _account(reply: Reply) -> str:
    problem = reply.json()
    reason = str(problem.get("detail") or problem.get("title") or reply.text)
    return queueing.account_of(reply, "Replicate", KEY.name, reason)
