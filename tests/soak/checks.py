"""The promises, each as a function of the evidence."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from statistics import median

from tests.soak.evidence import Evidence
from tests.soak.folder import Item, is_open
from tests.soak.plan import Order, seeds_of
from tests.soak.provider import FIRST, PRICE, SPARE, size_for

MB = 1_000_000
# What the allocator may keep or give back between two readings of a process that does not leak.
MEMORY_ALLOWANCE = 12 * MB
# Below these, a leak is lost in that allowance, and a flood leaves no backlog behind 32 workers.
FEWEST_STEADY_SLOTS = 300
FEWEST_FLOOD_SLOTS = 160
QUIET_SHARE_OF_WAIT = 0.5
LEAST_COMPLETED = 0.995


@dataclass(frozen=True)
class Verdict:
    figures: str
    faults: list[str]
    # False when the run was too small to tell, or had no such phase.
    judged: bool = True


def kills_hit_work(evidence: Evidence) -> Verdict:
    counts = [kill.open_slots for kill in evidence.kills]
    faults = [f"kill {n} found no open slot" for n, count in enumerate(counts, 1) if count <= 0]
    return Verdict(f"{len(counts)} kills; slots open at each: {counts}", faults, bool(counts))


def slots_end_once(evidence: Evidence) -> Verdict:
    seeds, slots, faults = seeds_of(evidence.plan.orders), evidence.slots, []
    for seed in seeds:
        reading = evidence.readings.get(seed)
        if reading is None or seed not in slots:
            faults.append(f"the slot with seed {seed} is lost")
        elif reading.endings != [reading.prediction]:
            faults.append(f"{_name(slots[seed])} has endings {reading.endings}")
        elif reading.prediction["error"] and seed not in evidence.never_sent:
            faults.append(f"{_name(slots[seed])} failed: {reading.prediction['error']}")
    counted = sum(
        item["slots"] for item in evidence.stored.items if item["sk"].startswith("ended#")
    )
    if counted != len(seeds):
        faults.append(f"the usage counters have {counted} endings")
    return Verdict(f"{len(seeds)} accepted, {counted} ended", faults)


def slots_have_their_files(evidence: Evidence) -> Verdict:
    done = {s: r for s, r in evidence.readings.items() if r.prediction["status"] == "COMPLETED"}
    faults = [
        f"{reading.prediction['id']} has a picture of {reading.picture_size}, not {size_for(seed)}"
        for seed, reading in done.items()
        if reading.picture_size != size_for(seed)
    ]
    return Verdict(f"{len(done)} completed", faults if done else ["no slot completed"])


def nothing_is_doubled(evidence: Evidence) -> Verdict:
    orders = evidence.plan.orders
    kinds = Counter(order.kind for order in orders)
    expected = {
        "generation": len(orders),
        "shot": kinds["shot"],
        "job": kinds["job"],
        "slot": len(seeds_of(orders)),
    }
    faults = [
        f"{stored} records of kind {kind} are stored, not {count}"
        for kind, count in expected.items()
        if (stored := len(evidence.stored.of_kind(kind))) != count
    ]
    faults += [f"{o.name} was answered with {o.answers}" for o in orders if len({*o.answers}) != 1]
    unanswered = ", ".join(f"{count} {why}" for why, count in evidence.repeats.items()) or "none"
    return Verdict(
        f"{kinds['generation']} generations, {kinds['shot']} shot batches, {kinds['job']} jobs; "
        f"{sum(order.repeated for order in orders)} repeated by choice; by need: {unanswered}",
        faults,
    )


def nothing_stays_due(evidence: Evidence) -> Verdict:
    items = evidence.stored.items
    faults = [f"{_name(item)} is due" for item in items if is_open(item)]
    faults += [
        f"{_name(slot)} is {slot['phase']}"
        for slot in evidence.slots.values()
        if slot["phase"] != "settled"
    ]
    faults += [
        f"{_name(job)} is {job['status']}"
        for job in evidence.stored.of_kind("job")
        if job["status"] in ("queued", "running")
    ]
    return Verdict(f"{len(items)} records", faults)


def files_have_owners(evidence: Evidence) -> Verdict:
    stored = evidence.stored
    held = {slot["media_id"] for slot in stored.of_kind("slot") if slot.get("media_id")}
    owned = {f"media/{id_}/{name}.webp" for id_ in held for name in ("file", "thumbnail")}
    owned |= {f"masters/{id_}" for id_ in held}
    media = {item["id"] for item in stored.of_kind("media")}
    faults = [
        *(f"no slot owns the object {key}" for key in stored.objects.keys() - owned),
        *(f"the object {key} is missing" for key in owned - stored.objects.keys()),
        *(f"media {id_} lacks its slot or its record" for id_ in media ^ held),
        *(f"{n} lacks its object or its file" for n in stored.files ^ {*stored.objects.values()}),
    ]
    return Verdict(f"{len(stored.files)} files", faults)


def slots_are_paid_once(evidence: Evidence) -> Verdict:
    calls, seeds = evidence.paid_calls, set(seeds_of(evidence.plan.orders))
    faults = [
        f"seed {seed} was paid for {calls[seed]} times"
        for seed in sorted(seeds | calls.keys())
        if calls[seed] != (seed in seeds) and (calls[seed] or seed not in evidence.never_sent)
    ]
    most = max(calls.values(), default=0)
    return Verdict(f"{calls.total()} calls, at most {most} for a slot", faults)


def no_paid_image_is_lost(evidence: Evidence) -> Verdict:
    lost = sorted(evidence.paid_calls.keys() & evidence.readings.keys() - _completed(evidence))
    counts = evidence.callbacks
    return Verdict(
        f"{len(lost)} lost; {len(evidence.never_sent)} never sent, and cancelled; "
        f"{counts['delivered']} callbacks, after {counts['failed']} failed deliveries",
        [f"seed {seed} was paid for and gave no image" for seed in lost],
    )


def costs_are_true(evidence: Evidence) -> Verdict:
    """A submit that a kill stopped counts as billed, since the server cannot know better."""
    costs = {seed: reading.prediction["cost_usd"] for seed, reading in evidence.readings.items()}
    faults = [f"seed {seed} cost {cost}" for seed, cost in costs.items() if cost != PRICE]
    told, billed = sum(cost or 0 for cost in costs.values()), evidence.paid_calls.total() * PRICE
    return Verdict(f"${told:.3f} told, ${billed:.3f} billed", faults)


def an_outage_is_ridden_out(evidence: Evidence) -> Verdict:
    if not evidence.plan.outage:
        return Verdict("no provider was down", [], judged=False)
    done, asked = _completed(evidence), len(seeds_of(evidence.plan.orders))
    by = Counter(evidence.readings[seed].prediction["model"] for seed in done)
    faults = [f"under {LEAST_COMPLETED:.1%} completed"] * (len(done) < LEAST_COMPLETED * asked)
    faults += [f"{model} made nothing" for model in (FIRST, SPARE) if not by[model]]
    return Verdict(
        f"{len(done) / asked:.2%} completed: {by[FIRST]} by the first provider and {by[SPARE]} by "
        f"the second; {evidence.turned_away} submits were turned away",
        faults,
    )


def views_equal_reads(evidence: Evidence) -> Verdict:
    faults = [
        f"{view.name}: the socket has {view.from_socket}, and a read gives {view.from_read}"
        for view in evidence.views
        if view.from_socket != view.from_read
    ]
    return Verdict(
        f"{len(evidence.views)} views on {evidence.sockets} sockets, "
        f"which connected {evidence.connections} times",
        faults,
    )


def memory_stays_flat(evidence: Evidence) -> Verdict:
    before, after = evidence.memory
    slots = len(seeds_of(evidence.plan.steady))
    growth = (after.running - before.running) - (after.fresh - before.fresh)
    judged = slots >= FEWEST_STEADY_SLOTS
    return Verdict(
        f"{growth / MB:+.1f} MB over {slots} slots (running {before.running / MB:.0f} to "
        f"{after.running / MB:.0f} MB, fresh {before.fresh / MB:.0f} to {after.fresh / MB:.0f} MB)",
        [f"more than {MEMORY_ALLOWANCE // MB} MB"] * (judged and growth > MEMORY_ALLOWANCE),
        judged,
    )


def floods_starve_nobody(evidence: Evidence) -> Verdict:
    slots, plan = evidence.slots, evidence.plan
    if not plan.flood:
        return Verdict("nobody flooded", [], judged=False)
    judged = len(seeds_of(plan.flood)) >= FEWEST_FLOOD_SLOTS

    def wait(orders: list[Order], until: str) -> float:
        found = (slots.get(seed, {}) for seed in seeds_of(orders))
        return float(
            median((s[until] - s["queued_at"]) / 1000 if until in s else inf for s in found)
        )

    figures, faults = [], []
    for step, until in (("start", "started_at"), ("end", "ended_at")):
        quiet, flood = wait(plan.quiet, until), wait(plan.flood, until)
        figures.append(f"to {step} {quiet:.1f} s against {flood:.1f} s")
        if judged and not quiet < flood * QUIET_SHARE_OF_WAIT:
            faults.append(f"the quiet slots waited over half as long as the flood's to {step}")
    return Verdict(f"median wait, quiet against flood: {', '.join(figures)}", faults, judged)


CHECKS: dict[str, Callable[[Evidence], Verdict]] = {
    "Kills hit work": kills_hit_work,
    "Slots end once": slots_end_once,
    "Each has its file": slots_have_their_files,
    "Nothing doubled": nothing_is_doubled,
    "Nothing due": nothing_stays_due,
    "Files have owners": files_have_owners,
    "Paid once": slots_are_paid_once,
    "None paid and lost": no_paid_image_is_lost,
    "Costs are true": costs_are_true,
    "Outage ridden out": an_outage_is_ridden_out,
    "Views equal reads": views_equal_reads,
    "Memory flat": memory_stays_flat,
    "Nobody starves": floods_starve_nobody,
}


def _completed(evidence: Evidence) -> set[int]:
    return {seed for seed, r in evidence.readings.items() if r.prediction["status"] == "COMPLETED"}


def _name(item: Item) -> str:
    return f"{item['pk']} {item['sk']}"
