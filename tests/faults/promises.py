"""The six promises of docs/explanation/reliability.md, checked once a world has come to rest."""

import json
from collections import Counter

from chalicelib.accounts.users import User
from chalicelib.catalog.records import Entry
from chalicelib.generations.state.records import Generation, Slot
from chalicelib.media.records import Media, ReferenceShard
from chalicelib.shots.records import Shot, ShotImage
from chalicelib.users.erasure import ErasureLease
from chalicelib.workflows.records import Job, JobQueue, JobShard, WorkflowLock
from tests.faults import chains
from tests.faults.outside import QUEUED, SPARE, TURNED_AWAY


def broken(user):
    checks = (
        work_ends_once,
        files_have_owners,
        selections_hold,
        calls_are_paid_once,
        replays_agree,
        erasures_leave_nothing,
    )
    return user.world.ledger.broken[:3] + [
        f"promise {number}: {fault}"
        for number, check in enumerate(checks, 1)
        for fault in check(user)
    ]


def cut_short(world):
    """By slot id: how many invocations stopped between taking its lease and recording the call."""
    stopped = (task for task in world.ended if task.killed or task.notes.get("disturbed"))
    return Counter(task.notes["lease"].id for task in stopped if task.notes.get("lease"))


def work_ends_once(user):
    ledger = user.world.ledger
    for slot in ledger.of(Slot):
        if slot.phase != "settled":
            yield f"{slot.id} is left {slot.phase}"
        elif slot.error and not _excused(slot, user):
            yield f"{slot.id} was lost: {slot.error.code}, {slot.error.message}"
    yield from (f"{run} ended {n} times" for run, n in ledger.endings.items() if n > 1)
    yield from (f"{g.id} is still open" for g in ledger.of(Generation) if g.open)
    for job in ledger.of(Job):
        if not _ended_rightly(job, user):
            yield f"the job {job.id} is {job.status}, with the outputs {job.outputs}"
    yield from ("the job queue is not empty" for queue in ledger.of(JobQueue) if any(queue.jobs))
    yield from (
        f"{shard.pk} still holds {shard.running}" for shard in ledger.of(JobShard) if shard.running
    )
    yield from (f"{lock.pk} is still held" for lock in ledger.of(WorkflowLock))

    stored = {g.id for g in ledger.of(Generation) if g.origin != "job" and not g.deleting}
    if wrong := (stored ^ (user.accepted - user.deleted)) - user.perhaps_deleted:
        yield f"generations lost or doubled: {wrong}"
    nodes = Counter(g.origin_id for g in ledger.of(Generation) if g.origin == "job")
    yield from (f"the node {node} ran {n} times" for node, n in nodes.items() if n > 1)
    if open_slots := user.read("/api/v1/usage")["open_slots"]:
        yield f"{open_slots} slots still count against the limit"
    heard = {request.json()["topic"] for request in user.outside.receiver.requests}
    for generation in ledger.of(Generation):
        if generation.webhook_url and f"generation:{generation.id}" not in heard:
            yield f"the webhook of {generation.id} never came"


def _ended_rightly(job, user):
    slots = [s for s in user.world.ledger.of(Slot) if f'["{job.id}"' in (s.origin_id or "")]
    match job.status:
        case "completed":
            return [value["asset_id"] for value in job.outputs.values()] == [slots[0].media_id]
        case "cancelled":
            return job.id in user.cancelled
        case "failed":
            return any(slot.error and slot.error.code == job.error.code for slot in slots)
        case "timed_out":
            return job.id == "overdue" or user.world.weather.stormy
    return False


def _excused(slot, user):
    world, outside = user.world, user.outside
    calls = outside.calls_for(slot.seed)
    called_back = any(
        call.callback_url and call.behaviour not in TURNED_AWAY
        for call in calls
        if call.submitted_at >= (slot.started_at or 0)
    )
    match slot.error.code:
        case "cancelled" if slot.origin == "job":
            job = world.ledger.records[Job.key_of(slot.owner, json.loads(slot.origin_id)[0])]
            return job.status in ("cancelled", "timed_out")
        case "cancelled":
            return slot.generation_id in user.cancelled
        case "provider_error":
            return any(call.behaviour in ("fails", "rejected") for call in calls)
        case "outcome_unknown" if called_back and not world.weather.stormy:
            return False
        case "outcome_unknown":
            dropped = any(call.behaviour == "drop" for call in calls)
            return dropped or (slot.model in (QUEUED, SPARE) and cut_short(world)[slot.id] > 0)
        case "provider_timeout":
            return world.weather.stormy and (slot.pool or cut_short(world)[slot.id] >= 3)
        case "internal_error":
            return world.weather.stormy and world.is_dead(slot.id)
    return False


def files_have_owners(user):
    ledger = user.world.ledger
    references = Counter(media_id for slot in ledger.of(Slot) for media_id in slot.kept)
    for generation in ledger.of(Generation):
        references.update({image.media_id for image in generation.recipe.inputs})
    references.update(shot.sketch_media_id for shot in ledger.of(Shot) if shot.sketch_media_id)
    references.update(media_id for entry in ledger.of(Entry) for media_id in entry.media_ids)

    ready = {media.id: media for media in ledger.of(Media) if media.status == "READY"}
    yield from (f"the media {id_} is held and gone" for id_ in references.keys() - ready.keys())
    counters = {counter.key: counter.references for counter in ledger.of(ReferenceShard)}
    for id_, media in ready.items():
        keys = [ReferenceShard.key_of(id_, number) for number in range(media.reference_shards or 0)]
        yield from (f"the counter {key[0]} is gone" for key in keys if key not in counters)
        counted = media.references + sum(counters.pop(key, 0) for key in keys)
        if (
            counted != references[id_]
            or media.deleting
            or (media.is_result and not references[id_])
        ):
            yield f"the media {id_} counts {counted} references and has {references[id_]}"
        if not {f"media/{id_}/file.webp", f"media/{id_}/thumbnail.webp"} <= ledger.files:
            yield f"the media {id_} lacks a file"
        if media.master_is_picture is not None and f"masters/{id_}" not in ledger.files:
            yield f"the media {id_} lacks its master"
        # Only a failed write excuses a result with none.
        undisturbed = not any(task.notes.get("disturbed") for task in user.world.ended)
        if media.is_result and media.master_is_picture is None and undisturbed:
            yield f"no master was kept of {id_}"
    yield from (f"nothing owns the counter {partition}" for partition, _ in counters)
    owned = {key for media in ready.values() for key in media.keys}
    for key in ledger.files:
        folder = key.split("/")[0]
        # With its S3 event purged, nothing knows of a file that was never wanted. It expires.
        expires = folder in ("compute", "uploads") and "IngestQueue" in user.world.weather.purged
        if not expires and (folder in ("compute", "uploads") or key not in owned):
            yield f"nothing owns {key}"


def selections_hold(user):
    ledger = user.world.ledger
    yield from (f"{batch} promoted {n} times" for batch, n in ledger.promotions.items() if n > 1)
    for shot in ledger.of(Shot):
        images = user.read(f"/workbench/shots/{shot.id}")["shot"]["images"]
        selected = [image for image in images if image["isSelected"]]
        if len(selected) != any(image["imageURL"] for image in images):
            yield f"{shot.id} has {len(selected)} selected images"
        if shot.promotable.as_dict():
            yield f"{shot.id} still waits for a batch"
    slots = {slot.id: slot for slot in ledger.of(Slot)}
    for image in ledger.of(ShotImage):
        slot = slots.get(image.job_id)
        if slot is None or (image.media_id, image.error) != (slot.media_id, slot.error):
            yield f"{image.id} disagrees with its slot"


def calls_are_paid_once(user):
    ledger, outside = user.world.ledger, user.outside
    # An agentic slot's later attempts have seeds of their own, in the same hundred.
    owner = {slot.seed: slot for slot in ledger.of(Slot) if not slot.pool}
    for slot in ledger.of(Slot):
        owner |= {a.seed: slot for a in (slot.orchestrated.attempts if slot.orchestrated else ())}
    for provider in outside.providers.values():
        for seed, paid in Counter(call.seed for call in provider.paid).items():
            slot = owner.get(seed)
            allowed = 1 + (user.retries[slot.id] if slot else 0)
            if provider is outside.blocking:
                allowed += cut_short(user.world)[slot.id] if slot else 3
            if paid > allowed:
                yield f"the seed {seed} was paid for {paid} times"
    yield from chains.faults(user, cut_short(user.world))
    yield from (f"{task} went to {n} claims" for task, n in user.claimed.items() if n > 1)
    # The chat is shown a picture too, and has tools.
    verdicts = sum(bool(seen.images) and not seen.tools for seen in outside.language.seen)
    if verdicts > ledger.attempts:
        yield f"{ledger.attempts} attempts were judged {verdicts} times"
    polishes = Counter(
        seen.turns[0].text for seen in outside.language.seen if not seen.tools and not seen.images
    )
    yield from (f"a prompt was polished {n} times" for n in polishes.values() if n > 1)


def replays_agree(user):
    for listener in user.listeners:
        for believed, fresh in listener.views():
            if believed != fresh:
                yield f"{listener.greeting()} believes\n{believed}\nand a read says\n{fresh}"


def erasures_leave_nothing(user):
    """Every text of an erased user's has their name in it. Their files are promise 2's."""
    for owner in user.erased:
        tombstone = User.key_of(owner)
        for key, record in user.world.ledger.records.items():
            # A lease whose holder died after its last step expires, and names nobody.
            stays = isinstance(record, ErasureLease) or (
                key == tombstone and record.status == "erased"
            )
            theirs = key[0].startswith(owner.key("")) and not stays
            if theirs or owner.user in repr(record.attribute_values):
                yield f"{key} is left of {owner.user}"
