"""S3: moto's handlers, one call at a time, over objects whose bytes stay on disk."""

import hashlib
import itertools
import json
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, quote_plus, unquote, urlparse

from moto.core.request import Request
from moto.s3.exceptions import MissingBucket, PreconditionFailed, S3ClientError
from moto.s3.models import FakeBucket, FakeKey, S3Backend
from moto.s3.responses import S3Response

from chalicelib.core import clock
from chalicelib.core.settings import settings
from chalicelib.local.services.wire import Answer, Call, xml_error
from chalicelib.local.session import ACCOUNT, REGION
from chalicelib.local.store import ObjectRecord, Store
from chalicelib.media.bucket import MASTERS


class _StoredKey(FakeKey):
    def __init__(self, record: ObjectRecord, files: Path) -> None:
        super().__init__(
            record.key, b"", ACCOUNT, REGION, etag=record.etag, bucket_name=record.bucket
        )
        # Closes the buffer in which moto would keep the bytes.
        self.dispose()
        self.path = files / record.file
        self.modified = record.modified
        self.contentsize = record.size
        self.last_modified = clock.to_datetime(record.modified).replace(tzinfo=None)
        self.set_metadata(dict(record.headers))

    @property
    def value(self) -> bytes:
        return self.path.read_bytes()

    @value.setter
    def value(self, new_value: bytes) -> None:
        """moto's constructor assigns this. A stored object never changes."""

    def record(self) -> ObjectRecord:
        return ObjectRecord(
            bucket=str(self.bucket_name),
            key=self.name,
            file=self.path.name,
            size=self.size,
            etag=self.etag.strip('"'),
            modified=self.modified,
            headers=dict(self.metadata),
        )


class _Backend(S3Backend):
    """Notes what each written key held before, so that a call can be saved or undone."""

    def __init__(self, store: Store) -> None:
        super().__init__("aws", ACCOUNT)
        self._store = store
        self.journal: dict[tuple[str, str], _StoredKey | None] = {}

    def create_bucket(self, bucket_name: str, *args: Any, **kwargs: Any) -> FakeBucket:
        # moto would refuse a name that an earlier stack in this process had used.
        bucket = FakeBucket(bucket_name, ACCOUNT, REGION)  # type: ignore[abstract]
        return self.buckets.setdefault(bucket_name, bucket)

    def get_bucket(self, bucket_name: str) -> FakeBucket:
        if bucket_name not in self.buckets:
            raise MissingBucket(bucket=bucket_name)
        return self.buckets[bucket_name]

    def put_bucket_notification_configuration(
        self, bucket_name: str, notification_config: dict[str, Any]
    ) -> None:
        bucket = self.get_bucket(bucket_name)
        bucket.set_notification_configuration(notification_config)

    def put_object(
        self, bucket_name: str, key_name: str, value: bytes, *args: Any, **kwargs: Any
    ) -> FakeKey:
        self.get_bucket(bucket_name)
        etag = hashlib.md5(value, usedforsecurity=False).hexdigest()
        file = self._store.add_file(value)
        record = ObjectRecord(bucket_name, key_name, file, len(value), etag, clock.now(), {})
        key = _StoredKey(record, self._store.files)
        self._change(bucket_name, key_name, key)
        return key

    def copy_object(
        self, src_key: FakeKey, dest_bucket_name: str, dest_key_name: str, *args: Any, **kwargs: Any
    ) -> None:
        key = self.put_object(dest_bucket_name, dest_key_name, src_key.value)
        replace = kwargs.get("mdirective") == "REPLACE"
        key.set_metadata(kwargs["metadata"] if replace else dict(src_key.metadata))

    def delete_object(
        self, bucket_name: str, key_name: str, *args: Any, **kwargs: Any
    ) -> tuple[bool, dict[str, Any]]:
        self._change(bucket_name, key_name, None)
        return True, {}

    def put_object_tagging(self, key: Any, *args: Any, **kwargs: Any) -> Any:
        """Tags are not kept: moto would hold an entry for every object ever put, even with none."""
        return key

    def place(self, bucket_name: str, key_name: str, key: _StoredKey | None) -> None:
        keys = self.get_bucket(bucket_name).keys
        if key is not None:
            keys.setlist(key_name, [key])
        elif key_name in keys:
            keys.pop(key_name)

    def _change(self, bucket_name: str, key_name: str, key: _StoredKey | None) -> None:
        old = self.get_bucket(bucket_name).keys.get(key_name)
        self.journal.setdefault((bucket_name, key_name), old)
        self.place(bucket_name, key_name, key)


class _Handler(S3Response):
    """Skips moto's IAM, which is slow to import, and its habit of reading bodies as forms."""

    def __init__(self, backend: _Backend, call: Call) -> None:
        super().__init__()
        self._backend = backend
        self.uri = "http://localhost" + call.target
        self.parsed_url = urlparse(self.uri)
        headers = {**call.headers, "host": "localhost"}
        content_type = headers.pop("content-type", None)
        self.request = Request.from_primitives(call.method, self.uri, headers)
        if content_type:
            # Set afterwards, because werkzeug rewrites the type of anything that looks like a form.
            self.request.environ["CONTENT_TYPE"] = content_type
        self.request.environ["CONTENT_LENGTH"] = str(len(call.body))
        self.normalized_request = self.request
        self.headers = self.request.headers
        self.method = call.method
        self.path = self.raw_path = call.target.partition("?")[0]
        self.body = self.raw_body = call.body
        self.querystring = parse_qs(self.parsed_url.query, keep_blank_values=True)
        self.data = dict(self.querystring)
        self.uri_match = {}
        self.response_headers = {}
        self.region, self.partition, self.current_account = REGION, "aws", ACCOUNT
        self.bucket_name, _, self._key_name = unquote(self.path[1:]).partition("/")

    @property
    def backend(self) -> S3Backend:
        return self._backend

    def setup_class(self, *args: Any, **kwargs: Any) -> None:
        """The constructor has done this."""

    def _authenticate_and_authorize_s3_action(self, *args: Any, **kwargs: Any) -> None:
        """The gateway checks the signature of every call from outside."""

    def parse_key_name(self) -> str:
        return self._key_name

    def respond(self) -> Answer:
        respond = self.key_response if self._key_name else self.bucket_response
        status, headers, body = respond(self.request, self.uri, self.headers)
        return Answer(
            status,
            {name.lower(): str(value) for name, value in headers.items() if name != "status"},
            body.encode() if isinstance(body, str) else body,
        )

    def _key_response(self, request: Any, full_url: str) -> Any:
        query, name = self.querystring, self._key_name
        if self.method == "GET":
            return self._key_response_get(query, name)
        if self.method == "HEAD":
            return self.head_object(self.bucket_name, query, name, self.headers)
        if self.method == "PUT":
            return self._key_response_put(query, name)
        if self.method == "DELETE":
            return self._key_response_delete(self.bucket_name, query, name)
        refusal = xml_error(501, "NotImplemented", "The local stack has no multipart uploads.")
        return refusal.status, dict(refusal.headers), refusal.body

    def copy_object(self) -> Any:
        # moto ignores both of these conditions.
        path = unquote(urlparse(self.headers["x-amz-copy-source"]).path)
        bucket_name, _, key_name = path.lstrip("/").partition("/")
        source = self._backend.get_object(bucket_name, key_name)
        expected = self.headers.get("x-amz-copy-source-if-match")
        if source and expected and expected.strip('"') != source.etag.strip('"'):
            raise PreconditionFailed("x-amz-copy-source-If-Match")
        if self.headers.get("if-none-match") == "*" and self._backend.get_object(
            self.bucket_name, self._key_name
        ):
            raise PreconditionFailed("If-None-Match")
        return super().copy_object()


def _expiries(bucket: FakeBucket) -> Iterator[tuple[str, int]]:
    """Each lifecycle rule's prefix and days, with the rule that `deploy` makes of a setting."""
    for rule in bucket.rules:
        if rule.status == "Enabled" and rule.expiration_days:
            prefix = rule.filter.prefix if rule.filter else rule.prefix
            yield prefix or "", int(rule.expiration_days)
    if days := settings().master_days:
        yield MASTERS, days


class S3:
    def __init__(self, store: Store, send: Callable[[str, str], None]) -> None:
        """`send` puts a body on the queue of that name."""
        self._store = store
        self._send = send
        self._lock = threading.Lock()
        self._backend = _Backend(store)
        self._sequence = itertools.count(clock.now_micros())

    def answer(self, call: Call, *, from_form: bool = False) -> Answer:
        how = "Post" if from_form else "Copy" if "x-amz-copy-source" in call.headers else "Put"
        handler = _Handler(self._backend, call)
        try:
            with self._lock, self._saved(how):
                return handler.respond()
        except S3ClientError as error:
            return xml_error(400, error.code, error.message)

    def cors_rules(self, bucket: str) -> list[Any]:
        return self._backend.get_bucket(bucket).cors

    def load(self) -> None:
        with self._lock:
            for record in self._store.recover_objects():
                if record.bucket in self._backend.buckets:
                    key = _StoredKey(record, self._store.files)
                    self._backend.place(record.bucket, record.key, key)

    def announce_all(self) -> None:
        """Notify the queues of every object that they watch, as if it had just been put."""
        with self._lock:
            for bucket in self._backend.buckets.values():
                for key in bucket.keys.values():
                    self._announce(bucket, key, "Put")

    def expire(self) -> None:
        """Delete the objects that a lifecycle rule says are too old."""
        with self._lock, self._saved():
            for bucket in self._backend.buckets.values():
                for prefix, days in _expiries(bucket):
                    oldest = clock.now() - days * clock.DAY
                    for key in bucket.keys.values():
                        if key.name.startswith(prefix) and key.modified < oldest:
                            self._backend.delete_object(bucket.name, key.name)

    @contextmanager
    def _saved(self, how: str = "Put") -> Iterator[None]:
        journal = self._backend.journal
        try:
            yield
            for (bucket_name, name), old in list(journal.items()):
                bucket = self._backend.get_bucket(bucket_name)
                new = bucket.keys.get(name)
                if new is None:
                    self._store.delete_object(bucket_name, name)
                else:
                    self._store.save_object(new.record())
                del journal[bucket_name, name]
                if old is not None:
                    self._store.remove_file(old.path.name)
                if new is not None:
                    self._announce(bucket, new, how)
        finally:
            # Whatever is still in the journal was not saved.
            for (bucket_name, name), old in journal.items():
                if unsaved := self._backend.get_bucket(bucket_name).keys.get(name):
                    self._store.remove_file(unsaved.path.name)
                self._backend.place(bucket_name, name, old)
            journal.clear()

    def _announce(self, bucket: FakeBucket, key: _StoredKey, how: str) -> None:
        configuration = bucket.notification_configuration
        for notification in configuration.queue if configuration else ():
            if not notification.matches(f"s3:ObjectCreated:{how}", key.name):
                continue
            time = clock.to_datetime(key.modified).isoformat(timespec="milliseconds")
            record = {
                "eventVersion": "2.1",
                "eventSource": "aws:s3",
                "awsRegion": REGION,
                "eventTime": time.replace("+00:00", "Z"),
                "eventName": f"ObjectCreated:{how}",
                "s3": {
                    "s3SchemaVersion": "1.0",
                    "configurationId": notification.id,
                    "bucket": {"name": bucket.name, "arn": bucket.arn},
                    "object": {
                        "key": quote_plus(key.name, safe="/"),
                        "size": key.size,
                        "eTag": key.etag.strip('"'),
                        "sequencer": f"{next(self._sequence):018X}",
                    },
                },
            }
            self._send(notification.arn.rpartition(":")[2], json.dumps({"Records": [record]}))
