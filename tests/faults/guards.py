"""Guards that can be taken out of the handlers, to show that the harness notices.

The source on disk is not touched: the module is changed as it is imported.
"""

import sys
from importlib.machinery import PathFinder, SourceFileLoader
from typing import NamedTuple


class Guard(NamedTuple):
    """Without it `promise` breaks, in one of the runs that the arguments in `search` make."""

    module: str
    text: str
    without: str
    promise: int
    search: str


GUARDS = {
    "queued-is-due": Guard(
        "generations.state.transitions",
        "Phase.QUEUED, due_at=now + wait + PATIENCE",
        "Phase.QUEUED, due_at=None",
        1,
        "--flows provider_callback --at after.api.*Transact --storms 0",
    ),
    "release-is-due": Guard(
        "media.library",
        "[Media.references.add(-1), *media.setting(**media.due(clock.now() + PATIENCE))]",
        "[Media.references.add(-1)]",
        2,
        "--flows delete_a_held_result --at after.api.*Transact --storms 0",
    ),
    "one-promotion": Guard(
        "shots.selection",
        "change(actions, may_promote(generation_id))",
        "change(actions)",
        3,
        "--flows shot_retry --storms 0",
    ),
    "lease-before-paying": Guard(
        "generations.run.call",
        "if not commit([slot.replace(), started.write]):",
        "if commit([slot.replace(), started.write]) is None:",
        4,
        "--flows blocking_provider,queue_provider --crashes 0",
    ),
    "unknown-stays-put": Guard(
        "providers.failures",
        'code = "outcome_unknown"',
        'code, gives_way = "outcome_unknown", True',
        4,
        "--flows fallback_not_taken --at after.worker.http --storms 0",
    ),
    "unbilled-is-refunded": Guard(
        "generations.state.records",
        "self.past.billing(held.price, attempts)",
        "self.past.billing(held.price, max(0, attempts))",
        4,
        "--flows fallback_to_a_pool --storms 0",
    ),
    "pick-is-in-the-outbox": Guard(
        "shots.selection",
        ", outbox=True)",
        ")",
        5,
        "--flows shot_pick --at after.api.*Transact --storms 0",
    ),
    "log-is-remembered": Guard(
        "events.erasure",
        "return ownership.made(owner, LOG,",
        "return [] and ownership.made(owner, LOG,",
        6,
        "--flows erase_a_user --storms 0",
    ),
}


def remove(name):
    guard = GUARDS[name]
    module = f"chalicelib.{guard.module}"
    assert module not in sys.modules

    class Loader(SourceFileLoader):
        def get_code(self, fullname):
            source = self.get_source(fullname)
            assert source.count(guard.text) == 1, f"{module} no longer has the guard {name}"
            return compile(source.replace(guard.text, guard.without), self.path, "exec")

    class Finder:
        @staticmethod
        def find_spec(fullname, path, target=None):
            if fullname != module:
                return None
            spec = PathFinder.find_spec(fullname, path)
            spec.loader = Loader(fullname, spec.origin)
            return spec

    sys.meta_path.insert(0, Finder)
