"""The Chalice app that serves declared routes: credentials, repeats, errors and CORS."""

import json
import logging
import re
import threading
import time
from collections.abc import Callable
from http import HTTPStatus
from typing import Any
from urllib.parse import unquote

from chalice.app import Chalice, Request, Response
from pydantic import BaseModel, Field

from chalicelib.core import holding, host, telemetry
from chalicelib.core.errors import ApiError, Forbidden, NotFound
from chalicelib.core.idempotency import IdempotencyKey
from chalicelib.core.paging import Listed
from chalicelib.core.routing import (
    USER_HEADER,
    Call,
    Caller,
    Credentials,
    Dialect,
    RawRequest,
    Route,
    Routes,
    parse_body,
    parse_query,
)
from chalicelib.core.schemas import Answer, absent_when_none
from chalicelib.core.settings import settings

log = logging.getLogger(__name__)

MAX_PATH_PARAMETER = 200


class FieldFault(Answer):
    """What is wrong with one field of a request."""

    field: str = Field(
        description="The field's name. Dots lead into objects and lists, as in `media_ids.0`."
    )
    message: str = Field(description="What is wrong with it, in words for a person.")


class Referrer(Answer):
    """Something that refers to media, and so keeps it from being deleted."""

    type: str = Field(
        description="What it is: a `generation` or a `shot`, or a `subject`, `product`, `style` or "
        "`guideline` of the catalog. New types can be added."
    )
    id: str = Field(description="Its id, as the route that deletes it takes it.")


class Problem(Answer):
    """The body of every error, in the form of RFC 9457."""

    type: str = Field(
        default="about:blank",
        description="This is always `about:blank`. Use `code` to tell errors apart.",
    )
    title: str = Field(description="The name of the HTTP status.")
    status: int = Field(description="The HTTP status.")
    detail: str = Field(
        description="What went wrong, in words for a person. The wording can change."
    )
    code: str = Field(
        description="A stable name for the cause. Each route lists the codes that it can give."
    )
    errors: list[FieldFault] | None = absent_when_none(
        description="The fields at fault, up to 20 of them. It is left out when no field is to "
        "blame."
    )
    referenced_by: list[Referrer] | None = absent_when_none(
        description="With `media_in_use`, up to 10 of your things that refer to the media. "
        "`detail` says if there are more. It is left out of every other error."
    )


class _WrongMethod(ApiError):
    status = 405
    code = "method_not_allowed"


class Api(Chalice):
    def __init__(self, name: str, authenticate: Callable[[Credentials], Caller]) -> None:
        super().__init__(name, configure_logs=False)
        self.api.binary_types.append("multipart/form-data")
        self.declared: list[Route] = []
        self._authenticate = authenticate
        self._dialects: dict[str, Dialect] = {}
        self._thread = threading.local()
        self.register_middleware(telemetry.middleware)

    # Chalice keeps the request on the app, where a threaded server would mix two callers up.
    @property
    def current_request(self) -> Request | None:
        return getattr(self._thread, "request", None)

    @current_request.setter
    def current_request(self, request: Request | None) -> None:
        self._thread.request = request

    def serve(self, *groups: Routes) -> None:
        for route in (route for group in groups for route in group.all):
            if route.resource not in self.routes:
                preflight = self._open_preflight if route.dialect else _preflight
                self.route(route.resource, methods=["OPTIONS"], content_types=[])(preflight)
            self.route(route.resource, methods=[route.method], content_types=[])(self._view(route))
            # Chalice would leave a greedy parameter out of a view's arguments and of the template.
            for entry in self.routes[route.resource].values():
                entry.view_args = list(route.parameters)
            if route.dialect:
                self._dialects[route.resource] = route.dialect
            if route.listed:
                self.declared.append(route)

    def __call__(self, event: Any, context: Any) -> dict[str, Any]:
        method = event["requestContext"]["httpMethod"]
        resource = event["requestContext"]["resourcePath"]
        allowed, dialect = self.routes[resource], self._dialects.get(resource)
        if method in allowed:
            answer = super().__call__(event, context)
        else:
            headers = {"Allow": ", ".join(sorted(allowed))}
            error = _WrongMethod(f"This route does not take {method}.", headers=headers)
            refusal = dialect.on_error(error, RawRequest({}, b"")) if dialect else _problem(error)
            answer = refusal.to_dict()
        sent = {name.lower(): value for name, value in (event["headers"] or {}).items()}
        answer["headers"] = _common_headers(sent.get("origin")) | answer["headers"]
        if dialect and "Access-Control-Expose-Headers" in answer["headers"]:
            answer["headers"]["Access-Control-Expose-Headers"] += ", X-Should-Retry"
        return answer

    def _open_preflight(self, **_: str) -> Response:
        """Another API's SDKs send headers of their own, and each release can add one."""
        assert self.current_request is not None
        answer = _preflight()
        asked = self.current_request.headers.get("access-control-request-headers", "")
        if re.fullmatch(r"[\w, -]+", asked, re.ASCII):
            answer.headers["Access-Control-Allow-Headers"] = asked
        return answer

    def _view(self, route: Route) -> Callable[..., Response]:
        def view(**path: str) -> Response:
            request = self.current_request
            assert request is not None
            try:
                return _respond(route, self._run(route, request, path))
            except ApiError as error:
                failure = error
            except Exception:
                log.exception("%s %s failed", route.method, route.path)
                failure = ApiError("Something went wrong on the server. Try again.")
            if route.dialect is None:
                return _problem(failure)
            raw = RawRequest(dict(request.headers), b"", request.context.get("path", ""))
            return route.dialect.on_error(failure, raw)

        view.__name__ = route.view.__name__
        return view

    def _run(self, route: Route, request: Request, path: dict[str, str]) -> Any:
        if route.public:
            return route.view(**_arguments(route, request, path))
        header, began = request.headers.get, time.monotonic()
        sent = Credentials(header("authorization"), header(USER_HEADER), route.method == "GET")
        caller = self._authenticate(sent)
        telemetry.tag(org=caller.org)
        if caller.role not in route.allowed_roles:
            raise Forbidden(f"The role {caller.role} may not use this route.")
        arguments = _arguments(route, request, path)
        try:
            answer = _once(route, caller, header("idempotency-key"), arguments)
            if route.hold and (seconds := holding.asked(header("prefer"))):
                answer = route.hold(Call(caller), answer, began + seconds)
        except ApiError as error:
            raise error.as_told_to(caller.user) from None
        if isinstance(answer, Listed):
            known = route.hints["query"].model_fields if "query" in route.hints else {}
            answer.warn_of(name for name in request.query_params or {} if name not in known)
        return answer


def _once(route: Route, caller: Caller, header: str | None, arguments: dict[str, Any]) -> Any:
    if route.replay is None or header is None:
        return _admit(route, Call(caller), arguments)

    key = IdempotencyKey.of(caller.owner, header, _canonical(route, arguments))
    call = Call(caller, key)
    if (earlier := key.earlier_result()) is None:
        try:
            return _admit(route, call, arguments)
        except ApiError:
            # The refusal may be the doing of a twin that was accepted in the meantime.
            if (earlier := key.earlier_result()) is None:
                raise
    return route.replay(call, earlier)


def _admit(route: Route, call: Call, arguments: dict[str, Any]) -> Any:
    if route.starts_work:
        host.check()
    return route.view(call=call, **arguments)


def _arguments(route: Route, request: Request, path: dict[str, str]) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    for name, argument in route.parameters.items():
        value = unquote(path[name])
        numeric = route.hints[argument] is int
        if len(value) > MAX_PATH_PARAMETER or (numeric and not value.isdecimal()):
            raise NotFound(name)
        arguments[argument] = int(value) if numeric else value
    if "query" in route.hints:
        arguments["query"] = parse_query(route.hints["query"], dict(request.query_params or {}))
    raw = request.raw_body
    raw = raw.encode() if isinstance(raw, str) else raw
    if "body" in route.hints:
        arguments["body"] = parse_body(route.hints["body"], raw, route.most_bytes)
    if "raw" in route.hints:
        arguments["raw"] = RawRequest(dict(request.headers), raw, request.context.get("path", ""))
    return arguments


def _canonical(route: Route, arguments: dict[str, Any]) -> str:
    """The request as text that ignores spacing, key order, and fields that a release adds."""
    plain = {
        name: value.model_dump(mode="json", exclude_defaults=True)
        if isinstance(value, BaseModel)
        else value
        for name, value in arguments.items()
    }
    return json.dumps([route.method, route.path, plain], sort_keys=True)


def _respond(route: Route, result: Any) -> Response:
    if isinstance(result, Response):
        return result
    if result is None:
        return Response("", status_code=route.status)
    body = result.model_dump_json() if isinstance(result, BaseModel) else json.dumps(result)
    status = 200 if type(result) is route.or_200 else route.status
    return Response(body, {"Content-Type": "application/json"}, status)


def _problem(error: ApiError) -> Response:
    named = error.referenced_by
    problem = Problem(
        title=HTTPStatus(error.status).phrase,
        status=error.status,
        detail=error.message,
        code=error.code,
        errors=[FieldFault(field=name, message=text) for name, text in error.fields] or None,
        referenced_by=None if named is None else [Referrer(**r._asdict()) for r in named],
    )
    headers: dict[str, Any] = {"Content-Type": "application/problem+json", **error.headers}
    return Response(problem.model_dump_json(), headers, error.status)


def _preflight(**_: str) -> Response:
    headers: dict[str, Any] = {
        "Access-Control-Allow-Methods": "GET, POST, PUT, PATCH, DELETE",
        "Access-Control-Allow-Headers": (
            f"Authorization, Content-Type, Idempotency-Key, {USER_HEADER}, Prefer"
        ),
        "Access-Control-Max-Age": "7200",
    }
    return Response("", headers, 204)


def _common_headers(origin: str | None) -> dict[str, str]:
    headers = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff", "Vary": "Origin"}
    allowed = settings().cors_origins
    if origin and (origin in allowed or "*" in allowed):
        headers["Access-Control-Allow-Origin"] = origin if origin in allowed else "*"
        headers["Access-Control-Expose-Headers"] = "Retry-After"
    return headers
