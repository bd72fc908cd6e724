"""fal's queue."""

import json
import re
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode

from chalicelib.providers import http, mapping, queueing, signatures, variables
from chalicelib.providers.failures import (
    Crashed,
    NotStarted,
    ProviderError,
    Refused,
    Retired,
    Stopped,
    TaskFailed,
    TooOften,
    TryLater,
)
from chalicelib.providers.fal import KEY, REST_URL, URL, signature
from chalicelib.providers.http import Reply
from chalicelib.providers.models import Model
from chalicelib.providers.tasks import InputImage, Ready, RequestHandle, Running, Task, Waiting

_FOLLOW_UPS = {"status_url": "/status", "response_url": "", "cancel_url": "/cancel"}
_COMPLETED = "completed"
# Ids under these have one more segment before the app's name.
_NAMESPACES = ("workflows", "comfy")
# The second is fal's word for a model that answered with no image, as Gemini's do when they refuse.
_REFUSALS = ("content_policy_violation", "no_media_generated")
# The queue checks only an id's owner and app. The rest of it is found wrong in the result.
_NO_SUCH_PATH = re.compile(r"Path \S+ not found")


@dataclass(frozen=True)
class Fal:
    origin: str
    # None behind a gateway that stands for the queue alone: its key must not go to fal's own hosts.
    rest_url: str | None
    key: str = field(repr=False)

    def submit(self, task: Task, callback_url: str | None) -> RequestHandle:
        upload = self._upload if self.rest_url else None
        arguments = mapping.arguments(task, lambda image: queueing.image_address(image, upload))
        query = f"?{urlencode({'fal_webhook': callback_url})}" if callback_url else ""
        reply = http.paid(
            "POST",
            f"{self.origin}/{task.model.name}{query}",
            # Despite its name, this limits the wait until the work starts.
            headers={**self._auth, "X-Fal-Request-Timeout": str(queueing.longest_wait_seconds())},
            body=arguments,
            timeout=queueing.submit_seconds(task),
        )
        answer = reply.json()
        if reply.ok and (id_ := queueing.request_id(answer.get("request_id"))):
            urls = {name: url for name in _FOLLOW_UPS if isinstance(url := answer.get(name), str)}
            seed = str(mapping.sent_seed(task.model, task.seed))
            return {"id": id_, "app": _app_of(task.model), "seed": seed, **urls}
        if _is_refusal(reply):
            raise Refused(_account(reply))
        if reply.status in (408, 409) or (reply.status >= 500 and _error_type(reply)):
            raise NotStarted(_account(reply), wait_seconds=reply.wait_seconds)
        raise queueing.submit_failure(reply, _account(reply), reply.wait_seconds)

    def poll(self, handle: RequestHandle) -> Waiting | Running | Ready:
        if _COMPLETED in handle:
            return self._result(handle, {})
        url = self._follow_up(handle, "status_url")
        reply = http.free("GET", f"{url}{'&' if '?' in url else '?'}logs=1", headers=self._auth)
        status = reply.json()
        if status.get("status") == "COMPLETED":
            try:
                return self._result(handle, status)
            except TooOften as error:
                # Asking for the status again would use up the next turn too.
                error.reached = {_COMPLETED: "yes"}
                raise
        if _is_users_deadline(reply):
            raise Stopped(_account(reply))
        if not reply.ok:
            raise _later(reply) if queueing.is_passing(reply) else TaskFailed(_account(reply))
        if status.get("status") == "IN_QUEUE":
            position = status.get("queue_position")
            return Waiting(position if type(position) is int and 0 <= position < 2**31 else None)
        lines = (str(entry.get("message")) for entry in _objects(status.get("logs")))
        return Running(queueing.progress_in("\n".join(lines)))

    def cancel(self, handle: RequestHandle) -> None:
        url = self._follow_up(handle, "cancel_url")
        reply = http.free("PUT", url, headers=self._auth, timeout=queueing.CANCEL_SECONDS)
        is_over = reply.json().get("status") in ("ALREADY_COMPLETED", "NOT_FOUND")
        if not (reply.ok or is_over) and queueing.is_passing(reply):
            raise _later(reply)

    def read_callback(self, model: Model, headers: Mapping[str, str], body: bytes) -> RequestHandle:
        url = f"{self.rest_url or self.origin}/.well-known/jwks.json"
        signature.check(headers, body, signatures.Keys(url, self.key, lambda: _keys_at(url)))
        return {"id": signatures.request_named(body, "request_id"), "app": _app_of(model)}

    def check(self) -> str:
        """Asks for an upload address, or else about a request that does not exist."""
        if self.rest_url:
            self._begin_upload("check.png", "image/png")
        else:
            nobody = {"id": str(uuid.uuid4()), "app": "fal-ai/flux"}
            reply = http.free("GET", self._follow_up(nobody, "status_url"), headers=self._auth)
            if not (reply.json() and (reply.ok or reply.status == 404)):
                raise ProviderError(_account(reply))
        return "the key is accepted"

    @property
    def _auth(self) -> dict[str, str]:
        return {"Authorization": f"Key {self.key}"}

    def _follow_up(self, handle: RequestHandle, name: str) -> str:
        """The URL that fal gave, unless the key would follow it to another host."""
        if handle.get(name, "").startswith(f"{self.origin}/"):
            return handle[name]
        return f"{self.origin}/{handle['app']}/requests/{handle['id']}{_FOLLOW_UPS[name]}"

    def _result(self, handle: RequestHandle, status: dict[str, Any]) -> Ready:
        """COMPLETED only means over. This call replays the model's own answer, good or bad."""
        reply = http.free("GET", self._follow_up(handle, "response_url"), headers=self._auth)
        if not reply.ok:
            raise _failure(reply, status)
        try:
            output = json.loads(reply.body)
        except (ValueError, RecursionError):
            raise TryLater("fal's result is not JSON.") from None
        fields = output if isinstance(output, dict) else {}
        flags = fields.get("has_nsfw_concepts")
        if (flags[0] if isinstance(flags, list) and flags else flags) is True:
            raise Refused("fal's safety checker flagged the image.")
        # As text, because fal's seeds can be too large for a browser's numbers.
        seed = str(fields["seed"]) if isinstance(fields.get("seed"), int) else None
        differs = seed is not None and seed != handle.get("seed", seed)
        return Ready(queueing.output_address(output), {"model_seed": seed} if differs else {})

    def _begin_upload(self, file_name: str, content_type: str) -> tuple[str, str]:
        reply = http.free(
            "POST",
            f"{self.rest_url}/storage/upload/initiate?storage_type=fal-cdn-v3",
            headers=self._auth,
            body={"content_type": content_type, "file_name": file_name},
        )
        if not reply.ok:
            raise _later(reply)
        target, address = (str(reply.json().get(name)) for name in ("upload_url", "file_url"))
        if not all(url.startswith(("https://", f"{self.rest_url}/")) for url in (target, address)):
            raise TryLater("fal gave no https address to upload to.")
        return target, address

    def _upload(self, image: InputImage) -> str:
        target, address = self._begin_upload(queueing.file_name(image), image.content_type)
        headers = {"Content-Type": image.content_type}
        reply = http.free(
            "PUT", target, headers=headers, body=image.data, timeout=queueing.UPLOAD_SECONDS
        )
        if not reply.ok:
            raise _later(reply)
        return address


def provider() -> Fal:
    rest_url = variables.given(REST_URL) or (None if variables.given(URL) else REST_URL.default)
    return Fal(variables.value(URL), rest_url, variables.value(KEY))


def _app_of(model: Model) -> str:
    """Follow-up URLs drop whatever a model's id has after its owner and app."""
    parts = model.name.split("/")
    return "/".join(parts[: 3 if parts[0] in _NAMESPACES else 2])


def _keys_at(url: str) -> list[bytes]:
    reply = http.free("GET", url, headers={}, timeout=5)
    if not reply.ok:
        raise _later(reply)
    return signatures.decoded_keys(*(key.get("x") for key in _objects(reply.json().get("keys"))))


def _failure(reply: Reply, status: dict[str, Any]) -> ProviderError:
    """Tell the request's own failure from a failure to fetch its result."""
    kind = _error_type(reply) or str(status.get("error_type") or "")
    message = _account(reply, str(status.get("error") or ""))
    if _is_refusal(reply) or kind in _REFUSALS:
        return Refused(message)
    if kind == "request_timeout" or _is_users_deadline(reply):
        return Stopped(message)
    if kind == "startup_timeout" or kind.startswith("runner_"):
        return NotStarted(message, wait_seconds=reply.wait_seconds)
    is_replay = reply.status >= 500 and bool(
        kind or "x-fal-request-id" in reply.headers or _objects(reply.json().get("detail"))
    )
    if is_replay:
        return Crashed(message)
    if reply.status == 404 and _NO_SUCH_PATH.match(str(reply.json().get("detail"))):
        return Retired(message)
    if status.get("error") or not queueing.is_passing(reply):
        return TaskFailed(message)
    return _later(reply)


def _is_refusal(reply: Reply) -> bool:
    kinds = [fault.get("type") for fault in _objects(reply.json().get("detail"))]
    return any(kind in _REFUSALS for kind in (*kinds, _error_type(reply)))


def _is_users_deadline(reply: Reply) -> bool:
    return reply.status == 504 and "x-fal-request-timeout-type" in reply.headers


def _error_type(reply: Reply) -> str:
    return str(reply.json().get("error_type") or reply.headers.get("x-fal-error-type", ""))


def _later(reply: Reply) -> TryLater:
    return queueing.later(reply, _account(reply), reply.wait_seconds)


def _account(reply: Reply, known_reason: str = "") -> str:
    detail = reply.json().get("detail")
    reason = detail if isinstance(detail, str) else "; ".join(map(_fault, _objects(detail)))
    if known_reason not in reason:
        reason = f"{reason} ({known_reason})" if reason else known_reason
    return queueing.account_of(reply, "fal", KEY.name, reason or reply.text)


def _fault(fault: dict[str, Any]) -> str:
    """Leaves out `input`, which repeats the request, images and all."""
    place = fault.get("loc")
    path = ".".join(str(p) for p in place if p != "body") if isinstance(place, list) else ""
    return f"{path}: {fault.get('msg')}" if path else str(fault.get("msg"))


def _objects(value: Any) -> list[dict[str, Any]]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []
