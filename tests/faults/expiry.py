"""Things with a time to live, and the refusal that names what keeps one."""

from unittest.mock import patch

from chalicelib.core import clock
from chalicelib.generations.accept import dispatch
from chalicelib.generations.state.records import Generation
from chalicelib.media import bucket, uploads
from chalicelib.media.records import Media
from tests.faults.flows import flow, generate
from tests.faults.users import EXTERNAL
from tests.harness import pictures


def _in_hours(created_at, days):
    """A run ends inside a day."""
    return days and created_at + days * clock.HOUR


@flow
def expiry(user):
    """A style keeps an expired upload and an expired generation's result until it is deleted."""
    world, records = user.world, user.world.ledger.records
    with patch.object(uploads, "expiry", _in_hours):
        photo = user.post("/api/v1/uploads", filename="a.png", expires_in_days=4)["media_id"]
    user.put_file(bucket.upload_key(photo), pictures.flat())
    key = Media.key_of(photo)
    world.until(lambda: key not in records or records[key].status != "PENDING")
    with patch.object(dispatch, "expiry", _in_hours):
        generation_id = generate(user, listen=False, model=EXTERNAL, expires_in_days=4)
    user.deleted.add(generation_id)
    [slot] = user.wait(generation_id)

    held = [*slot.kept, *([photo] if key in records and records[key].status == "READY" else [])]
    style = user.post("/api/v1/styles", name="kept", media_ids=held)["id"]
    world.until(lambda: Generation.key_of(generation_id) not in records)
    for media_id in held:
        refusal = user.request("DELETE", f"/api/v1/media/{media_id}", statuses=(409,))
        assert refusal["referenced_by"] == [{"type": "style", "id": style}], (
            f"promise 2: a refusal names {refusal['referenced_by']}"
        )
    user.request("DELETE", f"/api/v1/styles/{style}")
    world.until(lambda: key not in records)
