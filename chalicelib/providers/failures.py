"""How a call to a provider can go wrong. The class says whether money may have been spent."""

import re
from collections.abc import Mapping
from types import MappingProxyType

from chalicelib.core.errors import MultitakeError
from chalicelib.providers.variables import secrets

_SIGNED_QUERY = re.compile(r"\?[^\s\"']*X-Amz-[^\s\"']*")
_DATA_URI = re.compile(r"data:[\w/+.-]+;base64,[\w+/=]*")
# Providers quote a wrong key with its middle starred out.
_MASKED_KEY = re.compile(r"[\w-]{3,40}\*{3,}[\w-]*")


def scrub(text: str) -> str:
    """A provider's words without our keys, signed URLs or image data."""
    for secret in secrets.known().values():
        for part in (secret, *(part for part in secret.split(":") if len(part) >= 8)):
            text = text.replace(part, "[secret]")
    text = _MASKED_KEY.sub("[secret]", _DATA_URI.sub("[image]", _SIGNED_QUERY.sub("", text)))
    return text.encode(errors="replace").decode()


class ProviderError(MultitakeError):
    code = "provider_error"

    def __init__(self, message: str, *, wait_seconds: float = 0) -> None:
        super().__init__(scrub(message))
        self.wait_seconds = wait_seconds


class TryLater(ProviderError):
    """A free call failed, such as a poll or a download. The paid request is unharmed."""

    # What to store in the request's handle, so that the next try goes on from here.
    reached: Mapping[str, str] = MappingProxyType({})


class TooOften(TryLater):
    """A free call met a rate limit."""


class LockedOut(TryLater):
    """A free call met a wrong key or an empty balance, which the operator may yet mend."""


class TaskFailed(ProviderError):
    """The task gave no image."""

    # Whether its slot may try the same model again.
    retryable = False
    # Whether its slot may move on to a fallback. The fault must be the model's and not the
    # request's, and the call's outcome must be known.
    gives_way = False


class Retryable(TaskFailed):
    """A provider or an outside machine failed, and says that another try could work."""

    retryable = gives_way = True


class Crashed(TaskFailed):
    """The provider says that the model itself broke. It may have run, so it is not tried again."""

    gives_way = True


class Unusable(TaskFailed):
    """The model cannot be used, and trying it again would not help. Nothing was billed."""

    gives_way = True


class AccountFault(Unusable):
    """The key is wrong or the balance is empty, which only the operator can mend."""


class Retired(Unusable):
    """The provider does not know the model's id."""


class NotConfigured(Unusable):
    """The provider's key has gone since the slot was accepted."""


class Undeliverable(TaskFailed):
    """Our own handlers kept failing."""

    code = "internal_error"


class Refused(TaskFailed):
    """A safety filter, in any disguise."""

    code = "refused"


class InvalidResult(TaskFailed):
    code = "invalid_result"


class InvalidMask(TaskFailed):
    """Found before any model is called."""

    code = "invalid_mask"


class NotStarted(TaskFailed):
    """Certainly nothing was run or billed, so the request can be sent again."""

    retryable = gives_way = True


class Throttled(NotStarted):
    """A rate limit. Its slot waits against a deadline, and gives way only when that has passed."""


class HandedBack(NotStarted):
    """One machine of a pool could not begin it. Another may, so it gives way only in the end."""


class Expired(TaskFailed):
    """Time ran out, for good."""

    code = "provider_timeout"


class NeverBegun(Expired):
    """Time ran out before any work began, so nothing was billed."""

    gives_way = True


class TimedOut(Expired):
    retryable = True


class Stopped(TimedOut):
    """The provider says that it ended the request, so no image can still come."""

    gives_way = True


class NoAnswer(TaskFailed):
    """The request left, and may have been billed. It is never sent again."""

    code = "outcome_unknown"
