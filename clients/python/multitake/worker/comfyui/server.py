"""ComfyUI's HTTP routes and its socket."""

import hashlib
import json
import re
from typing import Any
from urllib.parse import unquote, urlencode

import urllib3
from websockets.exceptions import WebSocketException
from websockets.sync.client import ClientConnection, connect

from multitake.proxies import proxy_for
from multitake.worker.backend import BackendDown, SetupError, TaskError

# ComfyUI can be slow to answer while it loads a model.
_TIMEOUT = urllib3.Timeout(connect=5, read=60)
_BRIEF = urllib3.Timeout(connect=3, read=5)


class Server:
    def __init__(self, url: str) -> None:
        url = url.strip()
        try:
            parts = urllib3.util.parse_url(url if "://" in url else f"http://{url}")
        except urllib3.exceptions.LocationParseError:
            parts = urllib3.util.Url()
        if parts.scheme not in ("http", "https") or not parts.host:
            raise SetupError("ComfyUI's address must be like http://127.0.0.1:8188.")
        # It is printed, so it has no password.
        self.url = parts._replace(auth=None, query=None, fragment=None).url.rstrip("/")
        self._headers = urllib3.make_headers(basic_auth=parts.auth and unquote(parts.auth))
        self._proxy = proxy_for(self.url)
        self._http = urllib3.PoolManager()
        if self._proxy:
            login = urllib3.util.parse_url(self._proxy).auth
            headers = urllib3.make_headers(proxy_basic_auth=login and unquote(login))
            self._http = urllib3.ProxyManager(self._proxy, proxy_headers=headers)

    def close(self) -> None:
        self._http.clear()

    def classes(self) -> dict[str, Any]:
        answer = self._send("GET", "/object_info")
        if answer.status in (401, 403):
            raise SetupError(
                f"{self.url} answered {answer.status}. If it needs a login, give the address as "
                "https://USER:PASSWORD@HOST."
            )
        if "SaveImage" not in (classes := _json(answer) or {}):
            raise SetupError(f"{self.url} is not a ComfyUI: /object_info does not list its nodes.")
        return classes

    def ping(self) -> None:
        self._get("/prompt", timeout=_BRIEF)

    def upload(self, picture: bytes) -> str:
        """The name by which to load it. ComfyUI empties its temp folder when it starts."""
        kind = "png" if picture.startswith(b"\x89PNG") else "jpeg"
        name = f"{hashlib.sha256(picture).hexdigest()[:32]}.{kind}"
        fields = {"image": (name, picture), "type": "temp", "subfolder": "multitake"}
        answer = self._send("POST", "/upload/image", fields=fields)
        if answer.status != 200 or "name" not in (stored := _json(answer) or {}):
            message = f"ComfyUI answered {answer.status} to the upload of an input image."
            raise TaskError(message, retryable=True)
        return f"multitake/{stored['name']} [temp]"

    def lacks(self, picture: str) -> bool:
        """Whether it has no file by a Load Image's name, such as `pasted/logo.png [input]`."""
        found = re.fullmatch(r"(.*) \[(input|output|temp)\]", picture)
        path, kind = found.groups() if found else (picture, "input")
        folder, _, name = path.rpartition("/")
        query = urlencode({"filename": name, "subfolder": folder, "type": kind})
        return self._send("HEAD", f"/view?{query}").status == 404

    def submit(self, nodes: dict[str, Any], prompt_id: str) -> tuple[int, dict[str, Any]]:
        body = {"prompt": nodes, "prompt_id": prompt_id, "client_id": prompt_id}
        answer = self._send("POST", "/prompt", json=body)
        return answer.status, _json(answer) or {}

    def place_in_queue(self, prompt_id: str) -> str | None:
        """`queue_running`, `queue_pending` or None."""
        queue = self._get("/queue", timeout=_BRIEF)
        parts = ("queue_running", "queue_pending")
        return next((p for p in parts if any(i[1] == prompt_id for i in queue.get(p, ()))), None)

    def history(self, prompt_id: str) -> dict[str, Any] | None:
        return self._get(f"/history/{prompt_id}", timeout=_BRIEF).get(prompt_id)

    def cancel(self, prompt_id: str) -> bool:
        """Whether the prompt has left the queue."""
        self._send("POST", "/queue", json={"delete": [prompt_id]}, timeout=_BRIEF)
        place = self.place_in_queue(prompt_id)
        # An old ComfyUI ignores the id, and stops whatever runs.
        if place == "queue_running":
            self._send("POST", "/interrupt", json={"prompt_id": prompt_id}, timeout=_BRIEF)
        return place is None

    def download(self, file: dict[str, Any]) -> bytes:
        query = {name: file.get(name, "") for name in ("filename", "subfolder", "type")}
        answer = self._send("GET", f"/view?{urlencode(query)}")
        if answer.status != 200:
            message = f"ComfyUI answered {answer.status} for the file that it had saved."
            raise TaskError(message, retryable=True)
        return answer.data

    def listen(self, client_id: str) -> ClientConnection | None:
        """A socket, or None if there is none to be had."""
        try:
            return connect(
                f"ws{self.url.removeprefix('http')}/ws?clientId={client_id}",
                additional_headers=self._headers,
                proxy=self._proxy,
                open_timeout=3,
                close_timeout=0.2,
                ping_interval=None,
                max_size=None,
            ).__enter__()
        except (OSError, WebSocketException, ImportError):
            return None

    def _get(self, path: str, **options: Any) -> dict[str, Any]:
        answer = self._send("GET", path, **options)
        if answer.status != 200 or (found := _json(answer)) is None:
            raise BackendDown(f"{self.url} does not answer as a ComfyUI ({answer.status}).")
        return found

    def _send(self, method: str, path: str, **options: Any) -> urllib3.BaseHTTPResponse:
        try:
            answer = self._http.request(
                method,
                self.url + path,
                # A new connection each time cannot be one that has gone stale.
                headers={**self._headers, "Connection": "close"},
                retries=False,
                **{"timeout": _TIMEOUT, **options},
            )
        except urllib3.exceptions.HTTPError as error:
            cause = getattr(error.__cause__, "strerror", None) or type(error).__name__
            raise BackendDown(f"ComfyUI at {self.url} cannot be reached: {cause}.") from error
        if answer.status > 500:
            raise BackendDown(f"ComfyUI at {self.url} cannot be reached: {answer.status}.")
        return answer


def _json(answer: urllib3.BaseHTTPResponse) -> dict[str, Any] | None:
    try:
        found = json.loads(answer.data)
    except ValueError:
        return None
    return found if isinstance(found, dict) else None
