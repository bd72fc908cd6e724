"""Calls to the OpenAI-compatible routes, in plain HTTP."""

import base64
import io

from PIL import Image

from tests.harness import pictures

GENERATIONS, EDITS = "/v1/images/generations", "/v1/images/edits"


def send(api, retry=0, **body):
    """The first answer, with no redirect followed."""
    headers = {"X-Stainless-Retry-Count": str(retry)}
    return api.http.post(GENERATIONS, json={"prompt": "a harbour", **body}, headers=headers)


def send_form(api, files, retry=0, **fields):
    headers = {"X-Stainless-Retry-Count": str(retry)}
    parts = [(name, ("picture.png", data)) for name, data in files]
    data = {"prompt": "make it warmer", **fields}
    return api.http.post(EDITS, data=data, files=parts, headers=headers)


def hop(api, response):
    assert response.status_code == 303, response.text
    return api.http.send(response.next_request)


def follow(api, response):
    while response.status_code in (302, 303, 307):
        response = api.http.send(response.next_request)
    return response


def answer(api, response):
    response = follow(api, response)
    assert response.status_code == 200, response.text
    return response.json()


def images(body):
    return [Image.open(io.BytesIO(base64.b64decode(item["b64_json"]))) for item in body["data"]]


def error(response, status, code, param=None):
    assert response.status_code == status, response.text
    fault = response.json()["error"]
    assert fault.keys() == {"message", "type", "param", "code"}
    assert (fault["code"], fault["param"]) == (code, param), fault
    return fault["message"]


def generations(api):
    return api.every("/api/v1/generations")


def png(colour=(40, 90, 160, 255), hole=None, size=(64, 48)):
    image, file = Image.new("RGBA", size, colour), io.BytesIO()
    if hole:
        image.paste((0, 0, 0, 0), hole)
    image.save(file, "PNG")
    return file.getvalue()


def finish(api, *colours):
    """Gives each waiting task a picture of its own colour."""
    api.stack.wait_until_idle()
    for task, colour in zip(api.claim(), colours, strict=True):
        api.land(task, pictures.flat(colour=colour))
