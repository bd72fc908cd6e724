import assert from "node:assert/strict";
import { test } from "node:test";
import { inStoryOrder, movesTo } from "../../chalicelib/studio/client/story-order.js";
import { connect, deaf, machine, recorder, unique, until } from "./harness.mjs";

async function watched(t, { projectId = unique(), prepare = () => {} } = {}) {
  const { client, tap } = connect(t);
  const other = connect(t).client;
  const make = (description, maker = other) => maker.shots.create({ projectId, description });
  const prepared = await prepare({ make, other, tap });
  const [views, messages] = [recorder(), recorder()];
  const watch = client.watchProject(projectId, views, { onMessage: messages });
  await tap.subscribed(`project:${projectId}`);
  await watch.refresh();
  const opening = tap.requests.splice(0);
  const story = (view = views.last) => view.shots.map((shot) => shot.description).join("");
  const shows = (expected) => until(() => story() === expected);
  const rest = { projectId, prepared, opening, watch, views, messages, make, story, shows };
  return { client, tap, other, ...rest };
}

test("a second window follows the whole board without a request", async (t) => {
  const { tap, other, projectId, views, messages, make, shows } = await watched(t, {
    projectId: `Act 1/2: 100% é?#+&${unique()}`,
  });
  const rig = machine(t);
  const [a, b, c] = [await make("a"), await make("b"), await make("c")];
  await shows("abc");
  const before = views.last.shots;
  await other.shots.move(c.id, before, 1);
  await other.shots.update(b.id, { description: "B" });
  await shows("acB");
  assert.equal(views.last.shots[0], before[0]);

  const takes = () =>
    views.last.shots[0].images.map((i) => (i.isSelected ? "*" : i.imageURL ? "c" : "p")).join("");
  await other.shots.generate({ shotId: a.id, count: 2, modelConfig: { model: rig.model } });
  await until(() => takes() === "pp");
  const tasks = await rig.claim(2);
  await rig.land(tasks[1]);
  await until(() => takes() === "p*");
  await rig.land(tasks[0]);
  await until(() => takes() === "c*");
  await other.shots.select(a.id, views.last.shots[0].images[0].id);
  await until(() => takes() === "*c");
  await other.shots.chat({ shotId: b.id, message: "hello" });
  await other.shots.delete(c.id);
  await shows("aB");
  await until(() => messages.all.length === 2);
  const said = messages.all.map(({ shotId, message }) => `${shotId} ${message.role}`).sort();
  assert.deepEqual(said, [`${b.id} assistant`, `${b.id} user`]);
  const { items } = await other.shots.list(projectId, { order: "position" });
  assert.deepEqual(views.last, { projectId, shots: items });

  const count = views.all.length;
  const events = tap.heard.filter(({ data }) => data).reverse();
  tap.inject(...events.map((event) => ({ ...event, id: unique() })));
  assert.equal(views.all.length, count);
  assert.ok((await other.projects.list()).items.some((each) => each.projectId === projectId));
  await other.projects.delete(projectId);
  await shows("");
  assert.deepEqual(tap.requests, []);
  assert.equal(tap.sent.filter(({ type }) => type === "subscribe").length, 1);
});

test("own calls show at once, and a late read brings no deleted shot back", async (t) => {
  const { client, tap, projectId, watch, views, make, story } = await watched(t);
  tap.incoming = deaf;
  const [a, b] = [await make("a", client), await make("b", client)];
  await client.shots.move(b.id, views.last.shots, 0);
  assert.equal(story(), "ba");
  tap.fetch = async (address, request) => {
    tap.fetch = fetch;
    const late = await fetch(address, request);
    await client.shots.delete(a.id);
    await client.shots.update(b.id, { description: "B" });
    await make("c", client);
    return late;
  };
  await watch.refresh();
  assert.equal(story(), "Bc");
  await client.projects.delete(projectId);
  assert.equal(story(), "");
});

test("a reconnection mends a gap in the log, and a truncated frame is fetched", async (t) => {
  const { tap, other, watch, make, story, shows } = await watched(t);
  const [a, b] = [await make("a"), await make("b")];
  await shows("ab");
  await watch.refresh();
  const c = await make("c");
  await shows("abc");
  const old = tap.heard.filter(({ data }) => data);
  tap.incoming = deaf;
  for (const { id } of [a, c]) await other.shots.delete(id);
  await make("d");
  tap.cut();
  await shows("bd");
  tap.inject(...old.map((event) => ({ ...event, id: unique() })));
  assert.equal(story(), "bd");

  tap.incoming = (frame) => [
    frame.data ? { ...frame, truncated: true, data: { ...frame.data, data: null } } : frame,
  ];
  await other.shots.update(b.id, { description: "B" });
  await shows("Bd");
});

test("what the replay holds from before the watch is not shown", async (t) => {
  const { tap, prepared, views, messages, make, story, shows } = await watched(t, {
    async prepare({ make, other, tap }) {
      const { id } = await make("x");
      await other.shots.chat({ shotId: id, message: "hello" });
      await other.shots.delete(id);
      tap.incoming = (frame) => (frame.data?.event === "SHOT_DELETED" ? [] : [frame]);
      return id;
    },
  });
  await make("a");
  await shows("a");
  assert.deepEqual([views.all.map((view) => story(view)), messages.all], [["", "a"], []]);
  assert.ok(tap.requests.every(({ path }) => path.endsWith(prepared)));
});

test("a board of 200 is two pages, and a burst of unexplained events is one read", async (t) => {
  const projectId = unique();
  const board = Array.from({ length: 200 }, (_, n) => {
    const image = {
      id: "take",
      generationId: "g",
      imageURL: "",
      isSelected: false,
      version: 1,
      imageParams: {},
    };
    const versions = { version: 1, selectionVersion: 0, imageCount: 1 };
    return { id: `shot_${n}`, projectId, position: 200 - n, images: [image], ...versions };
  });
  const { tap, opening, views } = await watched(t, {
    projectId,
    prepare({ tap }) {
      tap.fetch = async (address, request) => {
        const { pathname, searchParams } = new URL(address);
        if (!pathname.endsWith("/shots")) return fetch(address, request);
        const from = Number(searchParams.get("cursor"));
        const to = from + Number(searchParams.get("limit"));
        return Response.json({ items: board.slice(from, to), nextCursor: to < 200 ? to : null });
      };
    },
  });
  // A ticket, and a read each for the start, the socket's opening and `watched`.
  assert.ok(opening.length <= 7);
  assert.deepEqual([views.all.length, views.last.shots], [1, board.toReversed()]);

  for (const shot of board.slice(0, 50)) {
    Object.assign(shot.images[0], { imageURL: "url", version: 2, isSelected: true });
    const data = { shotId: shot.id, imageId: "take", selectionVersion: ++shot.selectionVersion };
    const envelope = { id: unique(), cursor: "9".repeat(17), topic: `project:${projectId}` };
    tap.inject({ ...envelope, data: { event: "SHOT_SELECTION_UPDATED", data } });
  }
  await until(() => views.all.length === 2);
  assert.deepEqual([tap.requests.length, views.last.shots], [2, board.toReversed()]);
  assert.equal(views.last.shots.filter((shot) => views.all[0].shots.includes(shot)).length, 150);
});

test("a move lands at its index, and keeps the others' order at every step", () => {
  const ids = (shots) => shots.toSorted(inStoryOrder).map(({ id }) => id);
  for (const start of [
    [1, 2, 3, 4, 5],
    [0, 0, 0, 0, 0],
    [1, 1, 1 + 1e-9, 1.9, 2],
    [-8e9, -8e9, -8e9, 1e14, 1e14],
  ]) {
    const shots = start.map((position, n) => ({ id: `s${n}`, position }));
    for (let turn = 0; turn < 300; turn++) {
      const [from, index] = turn < 25 ? [turn % 5, Math.floor(turn / 5)] : [3, 1];
      const others = ids(shots);
      const [moved] = others.splice(from, 1);
      for (const { id, position } of movesTo(moved, shots, index)) {
        shots.find((shot) => shot.id === id).position = position;
        assert.deepEqual(ids(shots.filter((shot) => shot.id !== moved)), others);
      }
      assert.deepEqual(ids(shots), others.toSpliced(index, 0, moved));
    }
  }
  const three = [1, 2, 3].map((position) => ({ id: `s${position}`, position }));
  assert.deepEqual(movesTo("s3", three, 1), [{ id: "s3", position: 1.5 }]);
  assert.deepEqual(movesTo("s3", three, 2), []);
  assert.throws(() => movesTo("s3", three, 3), { code: "bad_index" });
});
