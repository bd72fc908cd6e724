"""What the client raises. Each error has a stable `code` and says whether a retry can help."""

from collections.abc import Sequence
from typing import NamedTuple


class _CodedError(Exception):
    """Apart from ClientError, so that `chalicelib.client` can give that a second base."""

    code: str

    def __init__(self, message: str, *, code: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        if code is not None:
            self.code = code


class ClientError(_CodedError):
    code = "client_error"
    retryable = False


class FieldError(NamedTuple):
    field: str
    message: str


class Referrer(NamedTuple):
    """Something that keeps media from being deleted, such as a `generation` or a `product`."""

    type: str
    id: str


class ProblemError(ClientError):
    """The server answered with an error status."""

    def __init__(
        self,
        detail: str,
        *,
        status: int,
        code: str,
        errors: Sequence[FieldError] = (),
        retry_after: float | None = None,
        referenced_by: Sequence[Referrer] = (),
    ) -> None:
        super().__init__(detail, code=code)
        self.detail = detail
        self.status = status
        self.errors = list(errors)
        self.referenced_by = list(referenced_by)
        self.retry_after = retry_after
        self.retryable = status >= 500 or status == 429 or code == "idempotency_in_progress"


class ConnectionFailed(ClientError):
    """No answer came. The request may have been carried out all the same."""

    code = "connection_failed"
    retryable = True


class TokenUnavailable(ClientError):
    """The function that fetches tokens failed. Its own error is the `__cause__`."""

    code = "token_unavailable"


class UnexpectedResponse(ClientError):
    """The answer is not one that a Multitake server gives."""

    code = "unexpected_response"


class UploadRejected(ClientError):
    """The file is not an image that the server accepts; `code` and the message give the cause."""

    code = "upload_rejected"


class SubscriptionRefused(ClientError):
    """The socket will not serve a topic."""

    code = "subscription_refused"


class WaitTimedOut(ClientError):
    """The caller's time limit passed. The work itself carries on."""

    code = "wait_timed_out"
    retryable = True


class NoAsset(ClientError):
    """A job ended without the asset that was asked for; `code` and the message give the cause."""

    code = "no_asset"
