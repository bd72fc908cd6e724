"""A copy of the table and the bucket, kept from the store's own commits, and their history."""

import base64
import json
from collections import Counter

from chalicelib.core.settings import settings
from chalicelib.core.table import Record
from chalicelib.workflows.records import Job


def _bytes(value):
    return {"B": base64.b64decode(value["B"])} if value.keys() == {"B"} else value


class Ledger:
    """`broken` has each promise that failed at the moment of some commit."""

    def __init__(self, store, current_task):
        self.records = {}
        self.files = set()
        self.broken = []
        self.attempts = 0
        self.endings = Counter()
        self.promotions = Counter()
        # Each slot as it was when one of its tasks started.
        self.starts = []
        self._current_task = current_task
        self._watch(store, "save_items", self._saved)
        self._watch(store, "save_object", self._stored)
        self._watch(store, "delete_object", lambda _, key: self.files.discard(key))

    def of(self, kind):
        return [record for record in self.records.values() if type(record) is kind]

    def due(self):
        return {key: r.due_at for key, r in self.records.items() if r.due_at is not None}

    def _watch(self, store, name, see):
        commit = getattr(store, name)

        def watched(*arguments):
            commit(*arguments)
            see(*arguments)
            self._check_selections()

        setattr(store, name, watched)

    def _note(self, **notes):
        if task := self._current_task():
            task.notes.update(notes)

    def _stored(self, stored):
        self.files.add(stored.key)
        if stored.key.startswith("compute/"):
            self._note(lease=None)

    def _saved(self, rows):
        for _, key_text, text in rows:
            key = tuple(json.loads(key_text))
            old = self.records.pop(key, None)
            if text is not None:
                new = self.records[key] = Record.from_raw_data(json.loads(text, object_hook=_bytes))
                if see := getattr(self, f"_see_{type(new).__name__.lower()}", None):
                    see(old, new)
        self._check_running_jobs()

    def _see_slot(self, old, new):
        if old and new.phase == "judging" != old.phase:
            self.attempts += 1
        if old and old.is_open and not new.is_open:
            self.endings[new.id, new.run] += 1
        over = old and not old.is_open and new.run == old.run
        if over and (new.is_open or (new.status, new.media_id) != (old.status, old.media_id)):
            self.broken.append(f"promise 1: {new.id} changed after it had ended")
        if old and new.phase == "leased" != old.phase:
            self.starts.append(new)
        if old and old.phase == "queued" and new.phase == "leased":
            self._note(lease=new)
        elif new.handle or new.phase != "leased":
            # The invocation that held the lease has recorded what became of its call.
            task = self._current_task()
            if task and (held := task.notes.get("lease")) and held.id == new.id:
                task.notes["lease"] = None

    def _see_job(self, old, new):
        if old and not old.is_open and (new.status, new.seq) != (old.status, old.seq):
            self.broken.append(f"promise 1: the job {new.id} changed after it had ended")

    def _see_media(self, old, new):
        erased = old and old.user and not new.user
        if old and old.status != "PENDING" and new.status != old.status and not erased:
            self.broken.append(f"promise 1: the upload {new.id} changed after it had ended")

    def _see_shot(self, old, new):
        task = self._current_task()
        if old and new.selection_version != old.selection_version and not task.notes.get("picks"):
            self.promotions[new.selected.rpartition("-")[0]] += 1

    def _check_running_jobs(self):
        running = [job for job in self.of(Job) if job.status == "running"]
        serial = [job.workflow_id for job in running if job.queued.is_serial]
        if len(running) > settings().max_concurrent_jobs or len(serial) > len(set(serial)):
            self.broken.append(f"promise 1: {[job.id for job in running]} ran together")

    def _check_selections(self):
        for (partition, name), shot in self.records.items():
            if name == "shot" and shot.selected and not shot.deleting:
                image = self.records.get((partition, f"image#{shot.selected}"))
                if not image or f"media/{image.media_id}/file.webp" not in self.files:
                    self.broken.append(f"promise 3: {shot.id} selects an image with no file")
