"""A process that holds too many callers, and one that is stopping."""

from concurrent.futures import ThreadPoolExecutor

from chalicelib.core import host
from chalicelib.core.errors import ApiError
from chalicelib.openai_api import crowd
from tests.harness import pictures
from tests.harness.api import EXTERNAL, until
from tests.openai_api.calls import answer, error, generations, send

SLOW = {"model": EXTERNAL, "size": "16x16"}


def test_only_new_work_is_turned_away_and_its_retry_gets_its_own_picture(api, monkeypatch):
    monkeypatch.setattr(crowd, "MOST_AT_ONCE", 1)
    with ThreadPoolExecutor() as pool:
        held = pool.submit(send, api, **SLOW)
        until(lambda: generations(api))
        refused = send(api, **SLOW)
        error(refused, 503, "too_many_waiting")
        assert refused.headers["retry-after"] == str(crowd.RETRY_SECONDS)
        assert len(generations(api)) == 1
        api.land(until(api.claim)[0], pictures.flat())
        first = answer(api, held.result())
        again = pool.submit(send, api, 1, **SLOW)
        until(lambda: len(generations(api)) == 2)
        monkeypatch.setattr(crowd, "MOST_AT_ONCE", 0)
        api.land(until(api.claim)[0], pictures.flat())
        assert answer(api, again.result())["generation_id"] != first["generation_id"]
    answer(api, send(api, 2, **SLOW))
    assert len(generations(api)) == 2


def test_a_host_that_is_stopping_ends_the_hold_and_names_the_generation(api, monkeypatch):
    class Stopping(ApiError):
        status, code = 503, "stopping"

    def check():
        raise Stopping("The stack is stopping.")

    with ThreadPoolExecutor() as pool, monkeypatch.context() as patch:
        held = pool.submit(send, api, **SLOW)
        (generation,) = until(lambda: generations(api))
        patch.setattr(host, "check", check)
        assert generation["id"] in error(held.result(), 400, "still_running")
