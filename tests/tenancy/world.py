"""An organization or a user that owns one of everything."""

import re
import secrets

from tests.harness import graphs

CATALOGS = ("subjects", "products", "styles", "guidelines")
# Nobody claims from this pool, so work that a test starts costs nothing.
IDLE = "external/idle"


def ghost(id_):
    """An id of the same shape that nobody has."""
    made = re.sub(r"[0-9a-f]{12}", lambda _: secrets.token_hex(6), id_, count=1)
    assert made != id_
    return made


class World:
    """`ids` has one id of each kind. Every list has two items, so that it gives a cursor."""

    def __init__(self, api):
        self.api = api
        self.role = "user" if api.user_id else "admin"
        self.mark = mark = secrets.token_hex(8)
        media = api.upload()["id"]
        self.ids = ids = {"media": media, "project": f"film-{mark}", "job": f"job-{mark}"}
        for _ in range(2):
            for kind in CATALOGS:
                ids[kind] = api.post(f"/api/v1/{kind}", 201, name=mark, media_ids=[media])["id"]
            flow = api.post("/api/v1/workflows", 201, name=mark, graph=graphs.LAYER)
            shot = api.create_shot(projectId=ids["project"], description=mark, sketchMediaId=media)
        # A second project, so that their list has a cursor.
        api.create_shot(projectId=f"{ids['project']} too")
        ids |= {"workflow": flow["id"], "shot": shot["id"]}

        # A pool of its own, because the worlds of one organization share their pools.
        config = {"model": f"external/{mark}"}
        api.post(
            "/workbench/generateShotImage", 202, shotId=shot["id"], count=2, modelConfig=config
        )
        api.stack.wait_until_idle()
        for task in api.claim(pool=mark):
            api.land(task)
        [ids["image"]] = [i["id"] for i in api.shot(shot["id"])["images"] if i["isSelected"]]
        [other] = [i["id"] for i in api.shot(shot["id"])["images"] if not i["isSelected"]]
        api.post("/workbench/updateShotImageSelection", 200, shotId=shot["id"], imageId=other)
        api.post("/workbench/guruChat", 200, shotId=shot["id"], message=f"What is {mark}?")

        ids["generation"] = api.generate(prompt=mark, batch_size=3, **config)["id"]
        done, failed, _ = api.claim(pool=mark)
        api.land(done)
        api.fail(failed)
        ids["task"] = done["task_id"]

        graphs.run(api, ids["job"], ids["workflow"])
        graphs.run(api, f"waiting-{mark}", ids["workflow"])
        if self.role == "admin":
            ids["secret"] = api.get("/api/v1/webhook-secret")["secret"]
            entry = {"id": f"fal/own/{mark}", "like": "fal/fal-ai/flux/schnell"}
            ids["model"] = api.post("/api/v1/models", 201, **entry)["id"]
        ids["user"] = api.user_id or api.user(f"user-{mark}").user_id
        api.stack.wait_until_idle()

    @property
    def topics(self):
        return {kind: f"{kind}:{self.ids[kind]}" for kind in ("generation", "project")}

    def shows_in(self, text):
        return [secret for secret in (self.mark, *self.ids.values()) if secret in text]
