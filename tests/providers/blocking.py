"""Calling a blocking provider directly, with no stack around it."""

from contextlib import contextmanager

from chalicelib.core import settings
from chalicelib.providers import registry, table
from chalicelib.providers.models import TaskType
from chalicelib.providers.tasks import Task
from tests.standins.lookup import image_stand_in

PROMPT = 'a "harbour"\r\nat night é'


@contextmanager
def serving(name):
    before = settings.settings()
    with image_stand_in(name) as server:
        settings.use(settings.Settings.from_environment(server.environment))
        try:
            yield server
        finally:
            settings.use(before)


def run(model_id, *inputs, **params):
    model = table.models()[model_id]
    task = Task("task", TaskType.GENERATION, model, PROMPT, 41, 1536, 864, 10, params, {}, inputs)
    return registry.provider_of(model_id).run(task, lambda fraction: None).content


def always(server, *answer):
    server.answer = lambda request: answer
