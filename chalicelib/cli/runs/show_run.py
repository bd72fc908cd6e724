"""The work of `multitake show`."""

import json
import os
import re
from pathlib import Path

from chalicelib.cli.output import story
from chalicelib.cli.output.terminal import plain
from chalicelib.cli.runs import session
from chalicelib.core.errors import MultitakeError
from multitake import Generation, Multitake, ProblemError


def show(id_: str, data: Path, *, as_json: bool) -> None:
    remote = os.environ.get("MULTITAKE_URL")
    with session.reading(data) as client:
        try:
            generation = _find(client, id_)
        except ProblemError as problem:
            if problem.status != 404:
                raise
            place = f"at {client.url}." if remote else f"in {data}. {session.KEPT_BY_DATA}"
            raise MultitakeError(f"There is no generation {id_} {place}") from problem
    if as_json:
        print(json.dumps(generation.raw, indent=2))
    else:
        for line in story.of_generation(generation):
            print(plain(line))


def _find(client: Multitake, id_: str) -> Generation:
    if id_.startswith("shot_"):
        newest = next(iter(client.shots.images(id_, page_size=1)), None)
        if newest is None or newest.generation_id is None:
            raise MultitakeError(f"The shot {id_} has no takes.")
        return client.generations.get(newest.generation_id)
    # A prediction's id adds its batch index to its generation's, and a task's adds its number.
    return client.generations.get(re.sub(r"^(gen_\w+)(-\d+){1,2}$", r"\1", id_))
