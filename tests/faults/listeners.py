"""A client that knows only what its socket tells it, by the rules of docs/reference/events.md."""

import json


class Listener:
    """It reconnects when it is cut off, and asks for what came after the last thing it saw."""

    def __init__(self, user):
        self.user, self.world = user, user.world
        self.frames = []
        self.name = None
        self._connections = 0
        self._number = next(user.listener_numbers)
        user.listeners.append(self)
        self.connect()
        self.world.spawn(self._stay_connected, daemon=True)

    def connect(self):
        self.world.sockets.pop(self.name, None)
        while not self._try():
            self.world.sockets.pop(self.name, None)
            self.world.sleep(1)

    def _stay_connected(self):
        while True:
            self.world.until(lambda: self.name not in self.world.sockets)
            self.world.sleep(7)
            self.connect()

    def _try(self):
        ticket = self.user.post("/api/v1/socket-tickets")["url"].partition("=")[2]
        self._connections += 1
        name = self.name = f"socket-{self._number}-{self._connections}"
        context = {
            "connectionId": name,
            "domainName": "127.0.0.1",
            "stage": "local",
            "apiId": "local",
        }
        query = {"queryStringParameters": {"ticket": ticket}}
        opened = self.world.invoke(
            "socket_connect", {"requestContext": context | {"routeKey": "$connect"}, **query}
        )
        if not opened or opened["statusCode"] != 200:
            return False
        self.world.sockets[name] = self.frames
        before = len(self.frames)
        body = json.dumps(self.greeting())
        context |= {"routeKey": "$default"}
        answered = self.world.invoke("socket_message", {"requestContext": context, "body": body})
        heard = self.frames[before:]
        # The gateway tells a client that the handler of its frame has died.
        return answered is not None and all(frame.get("type") != "error" for frame in heard)


class TopicListener(Listener):
    def __init__(self, user, topic):
        self.topic = topic
        super().__init__(user)

    def greeting(self):
        cursors = [frame["cursor"] for frame in self.frames if "cursor" in frame]
        return {"type": "subscribe", "topic": self.topic, "after": max(cursors, default="0")}

    def payloads(self):
        events = {}
        for frame in self.frames:
            if "cursor" in frame:
                events.setdefault(frame["id"], frame["data"]["data"])
        return list(events.values())


def _newest(copies, by="version"):
    return max(copies, key=lambda copy: copy[by], default=None)


class GenerationListener(TopicListener):
    def __init__(self, user, generation_id):
        self.id = generation_id
        super().__init__(user, f"generation:{generation_id}")

    def views(self):
        """Pairs of what it believes and what a fresh read says."""
        if fresh := self.user.read(f"/api/v1/generations/{self.id}"):
            told = self.payloads()
            wholes = [payload["generation"] for payload in told if "generation" in payload]
            slots = [payload["prediction"] for payload in told if "prediction" in payload]
            slots += [slot for whole in wholes for slot in whole["predictions"]]
            ours = [_newest(s for s in slots if s["id"] == f["id"]) for f in fresh["predictions"]]
            yield (_newest(wholes) or {}) | {"predictions": ours}, fresh


class ProjectListener(TopicListener):
    def __init__(self, user, project):
        self.project = project
        super().__init__(user, f"project:{project}")

    def views(self):
        listed = self.user.read(f"/workbench/projects/{self.project}/shots")["items"]
        heard = {payload["shot"]["id"] for payload in self.payloads() if "shot" in payload}
        deleted = {payload["shotId"] for payload in self.payloads() if list(payload) == ["shotId"]}
        yield {"shots": sorted(heard - deleted)}, {"shots": sorted(shot["id"] for shot in listed)}
        for fresh in listed:
            told = [p for p in self.payloads() if p.get("shot", {}).get("id") == fresh["id"]]
            shots = [payload["shot"] for payload in told]
            notes = [payload for payload in self.payloads() if payload.get("shotId") == fresh["id"]]
            yield self._fold(shots, notes), self._fold([fresh], [])

    def _fold(self, shots, notes):
        images = [image for each in shots + notes for image in each.get("images", [])]
        images += [note["image"] for note in notes if "image" in note]
        choice = _newest((n for n in shots + notes if "selectionVersion" in n), "selectionVersion")
        chosen = [i["id"] for i in (choice or {}).get("images", []) if i["isSelected"]]
        return {
            "description": (_newest(shots) or {}).get("description"),
            "position": (_newest(shots) or {}).get("position"),
            "selected": [choice["imageId"]] if choice and "imageId" in choice else chosen,
            "images": {
                id_: _newest(i for i in images if i["id"] == id_) | {"isSelected": None}
                for id_ in {image["id"] for image in images}
            },
        }


class PassingListener(ProjectListener):
    """It stays away once it has been cut off, and is promised nothing."""

    def __init__(self, user, project):
        super().__init__(user, project)
        user.listeners.remove(self)

    def _stay_connected(self):
        pass


class JobListener(Listener):
    def __init__(self, user, job):
        self.job = job
        super().__init__(user)

    def greeting(self):
        if not (seen := len(self._in_order())):
            return {"command": "run_job", "data": self.job}
        return {
            "command": "reconnect_job",
            "data": {"job_id": self.job["job_id"], "last_seq": seen},
        }

    def _in_order(self):
        numbered = {frame["job_seq"]: frame for frame in self.frames if "job_seq" in frame}
        messages = []
        while len(messages) + 1 in numbered:
            messages.append(numbered[len(messages) + 1])
        return messages

    def views(self):
        fresh = self.user.read(f"/api/v1/jobs/{self.job['job_id']}")
        messages = self._in_order()
        statuses = [m["status"] for m in messages if m["type"] == "job_update"]
        endings = [status for status in statuses if status not in ("queued", "running")]
        outputs = {m["node_id"]: m["value"] for m in messages if m["type"] == "output_update"}
        yield (endings, outputs), ([fresh["status"]], fresh["outputs"])
