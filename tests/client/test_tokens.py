"""A client that holds a function, and carries on when its token expires."""

from urllib.error import HTTPError

import pytest

from multitake import ClientError, Multitake, ProblemError, TokenUnavailable, credentials
from tests.client.stand_in import problem
from tests.harness import pictures
from tests.harness.api import EXTERNAL, at_once, until

MEDIA = "/api/v1/media/m"
READY = (200, {"id": "m", "status": "READY"})
# Longer than a token lasts, and shorter than a claim.
PAST_EXPIRY = 61


class Backend:
    """A team's token endpoint."""

    def __init__(self, admin):
        self.admin, self.minted = admin, []

    def __call__(self):
        self.minted.append(self.admin.tokens.create("ann", ttl_seconds=60))
        return self.minted[-1]


@pytest.fixture
def backend(client):
    return Backend(client)


@pytest.fixture
def ann(api, backend):
    with Multitake(api.stack.api_url, backend) as client:
        yield client


def sent(stand_in):
    return [r.headers["Authorization"].removeprefix("Bearer ") for r in stand_in.requests]


@pytest.mark.parametrize("form", [lambda t: t, lambda t: t.raw, lambda t: t.token])
def test_requests_share_one_token_and_one_renewal(api, backend, skip_time, form):
    with Multitake(api.stack.api_url, lambda: form(backend())) as ann:
        at_once(*[lambda: list(ann.styles.list())] * 4)
        assert len(backend.minted) == 1
        skip_time(PAST_EXPIRY)
        at_once(*[lambda: ann.styles.create("noir")] * 4)
        assert len(backend.minted) == 2
        assert len(list(ann.styles.list())) == 4


def test_a_stream_misses_nothing_across_an_expiry(api, ann, backend, skip_time):
    made = ann.generations.create("a pier", model=EXTERNAL, batch_size=2)
    first, second = api.claim()
    topic, heard = f"generation:{made.id}", []
    with ann.events.subscribe(topic) as stream:
        api.land(first)
        heard.append(stream.receive(30))
        skip_time(PAST_EXPIRY)
        api.land(second)
        logged = sorted(event["id"] for event in api.events(topic))
        while len(heard) < len(logged):
            heard.append(stream.receive(30))
    assert sorted(event.id for event in heard) == logged
    assert len(backend.minted) == 2


def test_a_watcher_gets_its_picture_from_the_socket_across_an_expiry(api, ann, skip_time):
    made = ann.generations.create("a pier", model=EXTERNAL, batch_size=2)
    first, second = sorted(api.claim(), key=lambda task: task["batch_index"])
    steps = []
    for update in ann.generations.watch(made.id, poll_interval=600, timeout=30):
        slots = update.generation.predictions
        if (step := (sum(slot.has_ended for slot in slots), update.generation.has_ended)) in steps:
            continue
        steps.append(step)
        if step == (0, False):
            api.land(first)
        elif step == (1, False):
            skip_time(PAST_EXPIRY)
            api.land(second, pictures.flat(pictures.BLUE))
    # A read would have brought the last slot and the generation's end together.
    assert steps == [(0, False), (1, False), (2, False), (2, True)]
    assert pictures.is_colour(ann.media.download(slots[1].result_image_url), pictures.BLUE)


def test_an_upload_and_a_job_outlast_their_tokens(api, ann, backend, skip_time, configure):
    configure(default_model_generation=EXTERNAL)
    media = ann.media.upload(pictures.flat(), on_progress=lambda f: f or skip_time(PAST_EXPIRY))
    assert (media.status, len(backend.minted)) == ("READY", 2)

    nodes = [
        {"id": "picture", "type": "nodetool.image.TextToImage", "data": {"prompt": "a pier"}},
        {"id": "out", "type": "nodetool.output.Output", "data": {"name": "image"}},
    ]
    edges = [{"source": "picture", "target": "out", "targetHandle": "value"}]
    job = ann.run_job({"nodes": nodes, "edges": edges})
    [task] = until(api.claim)
    numbers = []
    for message in job.messages(30):
        if not numbers:
            skip_time(PAST_EXPIRY)
            api.land(task)
        numbers.append(message.job_seq)
    assert numbers == list(range(1, len(numbers) + 1))
    assert ann.media.get(job.asset("out")).status == "READY"
    assert len(list(ann.generations.list())) == 1


def test_a_token_is_replaced_before_its_end_unless_the_function_fails(stand_in, monkeypatch):
    stand_in.script(MEDIA, READY)
    answers = [{"token": "a", "expires_at": "1970-01-01T00:15:00Z"}, OSError("down"), "b"]

    def fetch():
        if isinstance(answer := answers.pop(0), Exception):
            raise answer
        return answer

    with Multitake(stand_in.url, fetch) as client:
        for now in (0, 869, 871, 872):
            monkeypatch.setattr(credentials.time, "time", lambda now=now: now)
            client.media.get("m")
    assert sent(stand_in) == ["a", "a", "a", "b"]


def test_a_clock_that_is_ahead_does_not_fetch_a_token_for_each_request(stand_in):
    stand_in.script(MEDIA, READY)
    answers = [{"token": "a", "expires_at": "2001-01-01T00:00:00Z"}]
    with Multitake(stand_in.url, answers.pop) as client:
        client.media.get("m")
        client.media.get("m")
    assert sent(stand_in) == ["a", "a"]


def test_a_fresh_token_that_is_refused_too_ends_a_call_and_a_stream(stand_in):
    for path in (MEDIA, "/api/v1/socket-tickets"):
        stand_in.script(path, problem(401, "unauthorized"))
    with Multitake(stand_in.url, iter("abc").__next__) as client:
        with pytest.raises(ProblemError, match="unauthorized"):
            client.media.get("m")
        with pytest.raises(ProblemError), client.events.subscribe("project:p") as stream:
            stream.receive(30)
    assert sent(stand_in) == ["a", "b", "b", "c"]


@pytest.mark.parametrize(
    ("error", "calls"), [(OSError("down"), 2), (HTTPError("", 403, "down", None, None), 1)]
)
def test_a_function_that_fails_is_tried_again_unless_it_was_refused(stand_in, error, calls):
    made = []

    def fetch():
        made.append(error)
        raise error

    with pytest.raises(TokenUnavailable, match=r"Cannot get a token: .*down") as raised:
        Multitake(stand_in.url, fetch, max_retries=1).media.get("m")
    assert (len(made), raised.value.__cause__, stand_in.requests) == (calls, error, [])


def test_a_stream_ends_when_a_refused_token_is_never_replaced(stand_in, monkeypatch):
    monkeypatch.setattr(credentials, "PATIENCE_SECONDS", 0.1)
    stand_in.script("/api/v1/socket-tickets", problem(401, "unauthorized"))
    with Multitake(stand_in.url, ["a"].pop) as client, pytest.raises(TokenUnavailable):
        client.events.subscribe("project:p").receive(30)


@pytest.mark.parametrize("answer", [None, {"detail": "Sign in."}, "", "a\nb"])
def test_an_answer_that_is_no_token_is_named(stand_in, answer):
    with pytest.raises(ClientError) as raised:
        Multitake(stand_in.url, lambda: answer).media.get("m")
    assert (raised.value.code, stand_in.requests) == ("bad_configuration", [])


@pytest.mark.parametrize("user_id", ["auth0|42", "Zoë 100%/北"])
def test_an_admin_acts_as_a_user_finds_their_work_and_erases_them(api, client, user_id):
    own = client.generations.create("the team's", model=EXTERNAL)
    with Multitake(api.stack.api_url, api.key, user_id=user_id) as acting:
        made = acting.generations.create("a pier", model=EXTERNAL, metadata={"order": "7"})
        assert [each.id for each in acting.generations.list()] == [made.id]
    client.generations.cancel(own.id)

    def found(**filters):
        return [each.id for each in client.generations.list(**filters)]

    assert (made.user_id, made.metadata) == (user_id, {"order": "7"})
    assert found(user_id=user_id) == found(has_errors=False) == [made.id]
    assert found(status="FAILED") == found(has_errors=True) == [own.id]
    assert client.users.get(user_id).open_slots == 1
    token = client.tokens.create(user_id)

    client.users.erase(user_id)

    with Multitake(api.stack.api_url, lambda: token) as erased:
        with pytest.raises(ProblemError) as raised:
            erased.generations.wait(made.id)
        assert (raised.value.status, raised.value.retryable) == (401, False)


def test_an_empty_user_id_does_not_leave_an_admins_powers(stand_in):
    with pytest.raises(ClientError, match="user_id"):
        Multitake(stand_in.url, "a-key", user_id="")


def test_a_list_goes_on_past_an_empty_page_and_keeps_its_warnings(stand_in, caplog):
    warnings = [{"code": "unknown_parameter", "message": "It ignored user_id."}]
    stand_in.script(
        "/api/v1/media",
        (200, {"items": [], "next_cursor": "more", "warnings": warnings}),
        (200, {"items": [READY[1]], "next_cursor": None, "warnings": warnings}),
    )
    listing = stand_in.client.media.list(user_id="ann")
    assert [media.id for media in listing] == ["m"]
    assert [warning.raw for warning in listing.warnings] == warnings
    assert caplog.messages == ["It ignored user_id."]


@pytest.mark.parametrize(("status", "code"), [(403, "forbidden"), (429, "daily_budget_reached")])
def test_a_refusal_is_not_retried_and_fetches_no_token(stand_in, status, code):
    stand_in.script("/api/v1/generations", problem(status, code))
    with Multitake(stand_in.url, ["a"].pop) as client, pytest.raises(ProblemError, match=code):
        client.generations.create("a pier")
    assert sent(stand_in) == ["a"]
