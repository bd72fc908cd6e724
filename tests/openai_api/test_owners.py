"""Who may call the OpenAI-compatible routes, and whose requests they can reach."""

from chalicelib.openai_api import hops
from tests.harness.api import EXTERNAL
from tests.openai_api.calls import error, generations, send


def test_every_route_needs_an_admin_or_a_user(api):
    worker, paths = api.worker(), api.get("/openapi.json")["paths"]
    routes = [(verb, path) for path in paths if path.startswith("/v1/") for verb in paths[path]]
    assert len(routes) == 5
    for verb, path in routes:
        error(api.anonymous.request(verb, path.format(id=1)), 401, "unauthorized")
        error(worker.http.request(verb, path.format(id=1)), 403, "forbidden")


def test_nobody_else_can_wait_for_a_request_or_join_it(api, new_api, monkeypatch):
    monkeypatch.setattr(hops, "HOLD_SECONDS", 0)
    ann, stranger = api.user("ann"), new_api()
    address = send(ann, model=EXTERNAL).next_request.url
    assert ann.http.get(address).status_code == 303
    for other in (api.user("bob"), api, stranger, stranger.user("ann")):
        error(other.http.get(address), 404, "not_found")
        send(other, retry=1, model=EXTERNAL)
    assert [len(generations(each)) for each in (ann, api, stranger)] == [1, 3, 2]
