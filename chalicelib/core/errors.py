"""Errors. Each has a stable code; those that reach a caller also have an HTTP status."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self


class ErrorCode(NamedTuple):
    """An error that a route can answer, as the OpenAPI document explains it."""

    status: int
    code: str
    meaning: str


class Referrer(NamedTuple):
    """Something that keeps media from being deleted."""

    type: str
    id: str


class MultitakeError(Exception):
    code = "internal_error"

    def __init__(self, message: str, *, code: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        if code is not None:
            self.code = code


class ConfigurationError(MultitakeError):
    code = "bad_configuration"


class ApiError(MultitakeError):
    """Answered as problem+json. `fields` pairs a request field with what is wrong with it."""

    status = 500
    referenced_by: Sequence[Referrer] | None = None
    _for_users: str | None = None

    def __init__(
        self,
        message: str,
        *,
        code: str | None = None,
        fields: Sequence[tuple[str, str]] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(message, code=code)
        self.fields = fields
        self.headers = dict(headers or {})

    def telling_users(self, message: str) -> Self:
        """For an error whose own words are for the operator, such as the name of a setting."""
        self._for_users = message
        return self

    def as_told_to(self, user: str | None) -> "ApiError":
        if user is None or self._for_users is None:
            return self
        fields = [(name, self._for_users) for name, _ in self.fields]
        message = "".join(f"{name}: " for name, _ in fields[:1]) + self._for_users
        told = ApiError(message, code=self.code, fields=fields, headers=self.headers)
        told.status = self.status
        return told


class BadRequest(ApiError):
    status = 400
    code = "invalid_request"

    @classmethod
    def field(cls, name: str, message: str, *, code: str | None = None) -> "BadRequest":
        return cls(f"{name}: {message}", code=code, fields=[(name, message)])


class Unauthorized(ApiError):
    status = 401
    code = "unauthorized"

    def __init__(self, message: str) -> None:
        super().__init__(message, headers={"WWW-Authenticate": "Bearer"})


class Forbidden(ApiError):
    status = 403
    code = "forbidden"

    @classmethod
    def field(cls, name: str, message: str) -> "Forbidden":
        return cls(f"{name}: {message}", fields=[(name, message)])


class NotFound(ApiError):
    status = 404
    code = "not_found"

    def __init__(self, noun: str) -> None:
        super().__init__(f"There is no such {noun}.")


class Conflict(ApiError):
    status = 409
    code = "conflict"


class MediaInUse(Conflict):
    code = "media_in_use"

    def __init__(self, message: str, referenced_by: Sequence[Referrer]) -> None:
        super().__init__(message)
        self.referenced_by = referenced_by


class TooLarge(ApiError):
    status = 413
    code = "body_too_large"


class KeyReused(ApiError):
    status = 422
    code = "idempotency_key_reused"


class LimitReached(ApiError):
    status = 429
    code = "limit_reached"

    def __init__(self, message: str, *, retry_after: int, code: str | None = None) -> None:
        super().__init__(message, code=code, headers={"Retry-After": str(retry_after)})


class Unavailable(ApiError):
    """Trying again helps."""

    status = 503
    code = "unavailable"

    def __init__(self, message: str, *, code: str | None = None) -> None:
        super().__init__(message, code=code, headers={"Retry-After": "1"})


class Busy(Unavailable):
    code = "busy"

    def __init__(self) -> None:
        super().__init__("Too many requests are changing the same record. Try again.")
