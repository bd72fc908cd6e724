"""A caller of the OpenAI-compatible routes, who has no idempotency key and numbers its retries."""

import base64
import json
from unittest.mock import patch
from urllib.parse import urljoin

from chalicelib.generations.state.records import Generation
from chalicelib.openai_api import hops, serving
from tests.faults.flows import flow
from tests.faults.users import EXTERNAL, event_for
from tests.harness import pictures

# A storm runs another flow too, in the same organization.
PROMPT = "warmer, by way of the front"


def _try(user, body, number):
    """False if an SDK would send the request again."""
    headers = user.headers | {"X-Stainless-Retry-Count": str(number), "X-Stainless-Lang": "js"}
    method, path = "POST", "/v1/images/edits"
    while answer := user.world.invoke("api", event_for(method, path, headers, body)):
        status = answer["statusCode"]
        if status != 303:
            assert method == "POST" or status < 408, f"promise 1: a waiting caller got {status}"
            return status < 500
        method, path, body = "GET", urljoin(path, answer["headers"]["Location"]), None
        user.world.sleep(2)
    return False


@flow
def openai_edit(user):
    image = f"data:image/png;base64,{base64.b64encode(pictures.flat()).decode()}"
    body = {"prompt": PROMPT, "model": EXTERNAL, "images": [{"image_url": image}]}
    began = user.world.now
    # The world's clock does not move while a handler holds its answer.
    no_holding = patch.multiple(hops, HOLD_SECONDS=0, PAUSE_SECONDS=0)
    # A run ends inside a day, which is before the input would expire.
    with no_holding, patch.object(serving, "INPUT_DAYS", None):
        for number in range(30):
            if _try(user, json.dumps(body | {"response_format": "url"}), number):
                break
    started = [each for each in user.world.ledger.of(Generation) if each.prompt == PROMPT]
    assert len(started) <= 1, f"promise 1: a retry was paid for, {user.world.now - began} s on"
    for generation in started:
        user.wait(generation.id)
