"""Renditions and exports, made before their media's deletion and in the middle of it."""

from urllib.parse import urlsplit

from tests.faults.flows import flow, send_file
from tests.harness import pictures

FUNCTION = "renditions"


def event_for(url):
    return {"rawPath": urlsplit(url).path, "requestContext": {"http": {"method": "GET"}}}


def fetch(user, url):
    """The first status that is not a failure."""
    for _ in range(30):
        answer = user.world.invoke(FUNCTION, event_for(url))
        if answer and answer["statusCode"] < 500:
            return answer["statusCode"]
    raise AssertionError("promise 2: a rendition or an export is never served")


def begin_slowly(user, url):
    """Starts a request that stalls once it has read the picture, before it writes its file."""
    world = user.world
    task = world.spawn(lambda: world.stack.invoke(FUNCTION, event_for(url)), FUNCTION)
    reads = 1 + ("/exports/" in url)
    seen = set()

    def has_read():
        call = task.notes.get("call")
        if call is not None and world.calls[call].endswith("s3 GET"):
            seen.add(call)
        if len(seen) >= reads and not task.wake_at:
            task.wake_at = world.now + 10
        return task.done or bool(task.wake_at)

    world.until(has_read)
    return task


@flow
def renditions_and_exports(user):
    media = send_file(user, pictures.flat())
    if media.status != "READY":
        return

    def addresses(name, width):
        export = user.post(f"/api/v1/media/{media.id}/exports", width=width)
        return [f"/media/{media.id}/{name}", export["url"]]

    made, late = addresses("w128.jpg", 20), addresses("full.png", 30)
    statuses = [fetch(user, url) for url in made]
    # In a storm, an export's hour can be over.
    assert statuses == [200, 200] or user.world.weather.stormy, "promise 2: a file was not served"
    tasks = [begin_slowly(user, url) for url in late]
    user.request("DELETE", f"/api/v1/media/{media.id}")
    user.world.until(lambda: all(task.done for task in tasks))
    assert {fetch(user, url) for url in made} == {404}, "promise 2: a deleted picture is served"
