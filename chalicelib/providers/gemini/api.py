"""Calls to Gemini's API, and what its answers and errors mean."""

import re
from typing import Any

from chalicelib.providers import blocking, http, variables
from chalicelib.providers.blocking import entries, section
from chalicelib.providers.failures import AccountFault, NotConfigured, Refused, TaskFailed
from chalicelib.providers.gemini import KEY, URL

SAFETY_REASONS = (
    "SAFETY",
    "IMAGE_SAFETY",
    "PROHIBITED_CONTENT",
    "IMAGE_PROHIBITED_CONTENT",
    "BLOCKLIST",
    "SPII",
    "RECITATION",
    "IMAGE_RECITATION",
    "ESCALATION",
    "MODEL_ARMOR",
)
# These come as a 429, like a rate limit, whose own message speaks of billing too.
_NO_CREDIT = re.compile(r"credits are depleted|spend(ing)? cap", re.IGNORECASE)


def call(model_name: str, body: dict[str, Any], timeout: float) -> dict[str, Any]:
    """One paid `generateContent`. Raises a `TaskFailed`, which is `Refused` for a safety block."""
    answer = request("POST", f"models/{model_name}:generateContent", body, timeout)
    feedback = section(answer.get("promptFeedback"))
    if blocked := feedback.get("blockReason"):
        words = saying(feedback.get("blockReasonMessage"))
        raise Refused(f"Gemini blocked the prompt ({blocking.quoted(blocked)}){words}")
    candidate = candidate_of(answer)
    reason = candidate.get("finishReason")
    if reason in SAFETY_REASONS:
        raise Refused(f"Gemini refused ({reason}){saying(words_of(candidate))}")
    if reason == "PUP_LIMITED_DISABLED":
        raise AccountFault(f"Google has restricted the account behind {KEY.name} ({reason}).")
    return answer


def request(method: str, path: str, body: Any, timeout: float) -> dict[str, Any]:
    key = variables.value(KEY)
    if not key:
        raise NotConfigured(f"Gemini is not configured: set {KEY.name}.")
    url = f"{variables.value(URL)}/v1/{path}"
    reply = http.paid(method, url, headers={"x-goog-api-key": key}, body=body, timeout=timeout)
    if not reply.ok:
        raise _failure(reply)
    return blocking.document("Gemini", reply)


def _failure(reply: http.Reply) -> TaskFailed:
    error = section(reply.json().get("error"))
    details = [section(detail) for detail in entries(error.get("details"))]
    message = blocking.answered("Gemini", reply, error.get("message"))
    # A wrong key is a 400 here.
    wrong_key = any(detail.get("reason") == "API_KEY_INVALID" for detail in details)
    if wrong_key or reply.status in (401, 403):
        message += f" (check {KEY.name})"
    # The precondition is billing, or a country that Google serves.
    unserved = error.get("status") == "FAILED_PRECONDITION"
    if wrong_key or unserved or (reply.status == 429 and _NO_CREDIT.search(message)):
        return blocking.AccountRejected(message, reply.status)
    if reply.status == 500 and error:
        # Google's billing guide says that such a call is not charged.
        return blocking.ServerFault(message, reply.status, billed=False)
    # A quota of 0 never clears. It is what the free tier has for image models.
    if reply.status == 429 and re.search(r"\blimit: 0\b(?![.,]\d)", str(error.get("message"))):
        advice = f"The project behind {KEY.name} has no quota for this model: turn on its billing."
        return blocking.AccountRejected(f"{advice} {message}", reply.status)
    wait = reply.wait_seconds
    for detail in details:
        if delay := re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?)s", str(detail.get("retryDelay"))):
            # The delay is rounded down, so waiting exactly that long meets the same limit.
            wait = max(wait, float(delay[1]) + 1)
    return blocking.failure(reply, message, wait, own=bool(error))


def candidate_of(answer: dict[str, Any]) -> dict[str, Any]:
    return section(next(iter(entries(answer.get("candidates"))), None))


def parts_of(candidate: dict[str, Any]) -> list[dict[str, Any]]:
    """A thought can hold a rough image, which is not the answer."""
    parts = map(section, entries(section(candidate.get("content")).get("parts")))
    return [part for part in parts if not part.get("thought")]


def words_of(candidate: dict[str, Any]) -> str:
    texts = [*(part.get("text") for part in parts_of(candidate)), candidate.get("finishMessage")]
    return " ".join(str(text) for text in texts if text)


def saying(words: object) -> str:
    return f": {blocking.quoted(words)}" if words else "."
