"""The client itself: one attribute for each area of the API."""

import os
from collections.abc import Mapping
from typing import Any, Self

import urllib3

from multitake.catalog import CatalogApi
from multitake.compute import ComputeApi
from multitake.credentials import FetchToken
from multitake.errors import ClientError
from multitake.events import EventsApi
from multitake.generated.answers import Health
from multitake.generations import GenerationsApi
from multitake.jobs import JobsApi
from multitake.media import MediaApi
from multitake.models import ModelsApi
from multitake.pools import PoolsApi
from multitake.project_watching import Watchers
from multitake.projects import ProjectsApi
from multitake.shots import ShotsApi
from multitake.transport import Transport
from multitake.usage import UsageApi
from multitake.users import TokensApi, UsersApi
from multitake.webhooks import WebhooksApi
from multitake.workflows import WorkflowsApi

URL_VARIABLE = "MULTITAKE_URL"
KEY_VARIABLE = "MULTITAKE_API_KEY"


class Multitake:
    """A connection to one server as one organization, or as one of its users. Threads may share it.

    `api_key` is a credential, or a function that fetches a fresh token. The function is called
    when a token is first needed, is near its end or has been refused.
    With `user_id`, an admin's key acts as that user.
    `timeout` is the seconds that one try at a request may wait for an answer.
    """

    def __init__(
        self,
        url: str,
        api_key: str | FetchToken,
        *,
        user_id: str | None = None,
        timeout: float = 35,
        max_retries: int = 4,
    ) -> None:
        self._transport = Transport(
            _checked_url(url),
            api_key,
            user_id=user_id,
            timeout=timeout,
            max_retries=max_retries,
        )
        self.media = MediaApi(self._transport)
        self.events = EventsApi(self._transport)
        self.generations = GenerationsApi(self._transport, self.events)
        self.subjects = CatalogApi(self._transport, "subjects")
        self.products = CatalogApi(self._transport, "products")
        self.styles = CatalogApi(self._transport, "styles")
        self.guidelines = CatalogApi(self._transport, "guidelines")
        self.compute = ComputeApi(self._transport)
        self.pools = PoolsApi(self._transport)
        watchers = Watchers()
        self.shots = ShotsApi(self._transport, self.generations, self.events, watchers)
        self.watch_shot = self.shots.follow
        self.projects = ProjectsApi(self._transport, self.shots, self.events, watchers)
        self.watch_project = self.projects.follow
        self.workflows = WorkflowsApi(self._transport)
        self.jobs = JobsApi(self._transport, self.events)
        self.run_job = self.jobs.run
        self.models = ModelsApi(self._transport)
        self.usage = UsageApi(self._transport)
        self.tokens = TokensApi(self._transport)
        self.users = UsersApi(self._transport)
        self.webhooks = WebhooksApi(self._transport)

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] | None = None) -> Self:
        """The server at `MULTITAKE_URL`, with the key in `MULTITAKE_API_KEY`."""
        values = os.environ if environment is None else environment
        if missing := [name for name in (URL_VARIABLE, KEY_VARIABLE) if not values.get(name)]:
            raise ClientError(f"Set {' and '.join(missing)}.", code="bad_configuration")
        return cls(values[URL_VARIABLE], values[KEY_VARIABLE])

    @property
    def url(self) -> str:
        return self._transport.url

    def health(self) -> Health:
        return Health.from_wire(self._transport.get("/health"))

    def openapi(self) -> dict[str, Any]:
        """The server's OpenAPI document."""
        document: dict[str, Any] = self._transport.get("/openapi.json")
        return document

    def close(self) -> None:
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _checked_url(url: str) -> str:
    url = url.strip().rstrip("/")
    try:
        parts = urllib3.util.parse_url(url)
        if parts.scheme in ("http", "https") and parts.host:
            return url
    except ValueError:
        pass
    raise ClientError(
        f"The server's address must be an http:// or https:// URL, not {url!r}.",
        code="bad_configuration",
    )
