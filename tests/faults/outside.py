"""What the handlers call besides AWS: providers that count what is paid for, and a webhook."""

from contextlib import ExitStack

from tests.harness.servers import Server
from tests.standins import fal, gemini, language, replicate

BLOCKING, QUEUED = gemini.Provider.seeded_model, fal.Provider.model
# The first call with a seed that ends in these digits fails.
UNLUCKY = 13
SPARE = replicate.Provider.model
# Of one small image, in millionths of a dollar.
PRICES = {BLOCKING: 67_000, QUEUED: 3000, SPARE: 3000}
# No request is queued, so no callback follows.
TURNED_AWAY = ("rate_limited", "overloaded", "no_credit")
# fal queues the request, and then finds no machine to run it on. It does not bill for that.
NO_RUNNER = "no_runner"


class _Small:
    def __init__(self):
        super().__init__()
        # By seed: how its next calls go, whatever the weather.
        self.plans = {}

    @property
    def paid(self):
        return [call for call in self.calls if call.behaviour not in (*TURNED_AWAY, NO_RUNNER)]

    def record(self, request, **parsed):
        first = all(call.seed != parsed["seed"] for call in self.calls)
        if plan := self.plans.get(parsed["seed"]):
            self.script(plan.pop(0))
        elif first and parsed["seed"] % 100 == UNLUCKY and "unlucky" in parsed["prompt"]:
            self.script("fails" if self.name == "fal" else "rejected")
        else:
            self.script(self.weather.provider_behaviour())
        return super().record(request, **parsed | {"size": (32, 32)})


class _Blocking(_Small, gemini.Provider):
    pass


class _Queued(_Small, fal.Provider):
    def _outcome(self, call):
        if call.behaviour == NO_RUNNER:
            return 503, fal.platform_error("runner_scheduling_failure", "No runner is free")
        return super()._outcome(call)


class _Spare(_Small, replicate.Provider):
    pass


class _Language(language.OpenAI):
    def objection(self, seen):
        if seen.tools:
            self.call_tool("edit_shot_image", instruction="make it night")
        elif seen.images:
            self.answer_json({"score": 0.5, "feedback": "More light."})
        else:
            self.answer_json({"prompt": "a polished prompt"})
        return super().objection(seen)


class _Receiver(Server):
    def answer(self, request):
        return (204, b"") if self.weather.provider_behaviour() == "ok" else None


class Outside(ExitStack):
    def __init__(self, weather):
        super().__init__()
        self._weather = weather

    def __enter__(self):
        kinds = _Blocking, _Queued, _Spare, _Language, _Receiver
        self.blocking, self.queued, self.spare, self.language, self.receiver = (
            self.enter_context(kind()) for kind in kinds
        )
        self.providers = {BLOCKING: self.blocking, QUEUED: self.queued, SPARE: self.spare}
        for server in (*self.providers.values(), self.receiver):
            server.weather = self._weather
        # By model and seed: how many seconds pass before the callback, where that is not the usual.
        self.callback_delays = {}
        return self

    def calls_for(self, seed):
        """To every provider, in order."""
        calls = (call for provider in self.providers.values() for call in provider.calls)
        return sorted((c for c in calls if c.seed == seed), key=lambda call: call.submitted_at)

    def environment(self, flows):
        callbacks = any(flow.endswith("_callback") for flow in flows)
        return {
            **self.blocking.environment,
            **self.queued.environment,
            **self.spare.environment,
            **self.language.environment,
            "MULTITAKE_LANGUAGE_MODEL": "openai",
            "MULTITAKE_ALLOW_PRIVATE_WEBHOOKS": "true",
            "MULTITAKE_JOB_TIMEOUT_SECONDS": "100" if "workflow_timeout" in flows else "",
            "MULTITAKE_MAX_CONCURRENT_JOBS": "2" if "workflow_shards" in flows else "",
            # Never dialled: `users.call_back` hands each callback to the API itself.
            "MULTITAKE_CALLBACK_URL": self.receiver.url if callbacks else "",
        }
