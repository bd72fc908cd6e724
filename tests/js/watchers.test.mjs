import assert from "node:assert/strict";
import { test } from "node:test";
import { ShotState } from "../../chalicelib/studio/client/shot-state.js";
import { connect, deaf, machine, newShot, recorder, unique, until } from "./harness.mjs";

async function watched(t, options) {
  const { client, tap } = connect(t, options);
  const rig = machine(t);
  const shot = await newShot(client);
  const [views, errors] = [recorder(), recorder()];
  client.watchShot(shot.id, views, { onError: errors });
  await tap.subscribed(`project:${shot.projectId}`);
  const request = (count) => ({ shotId: shot.id, count, modelConfig: { model: rig.model } });
  /** Such as "pc f": a letter for each take's status, and a space between batches. */
  const board = () =>
    views.last.batches
      .map(({ images }) => images.map((image) => image.imageParams.assetGenJobStatus[0]).join(""))
      .join(" ");
  const shows = (expected) => until(() => board() === expected);
  return { client, tap, rig, shot, views, errors, request, board, shows };
}

test("takes fill in one by one, with progress, a failure and its retry", async (t) => {
  const { client, tap, rig, shot, views, request, board, shows } = await watched(t);
  const { job } = await client.shots.generate(request(3));
  assert.equal(board(), "ppp");
  const tasks = await rig.claim(3);
  const ids = views.last.shot.images.map(({ id }) => id);
  await tap.subscribed(`generation:${job.generationId}`);
  await until(async () => (await rig.advance(tasks[1], 0.5)) ?? views.last.progress[ids[1]]);
  assert.deepEqual(views.last.progress, { [ids[1]]: 0.5 });
  await rig.land(tasks[1]);
  await until(() => views.last.selected);
  assert.deepEqual([board(), views.last.selected.id, views.last.progress], ["pcp", ids[1], {}]);
  await rig.fail(tasks[0], "out of memory");
  await shows("fcp");
  assert.equal(views.last.batches[0].done, false);
  await rig.land(tasks[2]);
  await shows("fcc");
  assert.equal(views.last.batches[0].done, true);

  tap.incoming = deaf;
  await client.shots.select(shot.id, ids[2]);
  assert.equal(views.last.selected.id, ids[2]);
  await client.generations.retry(job.generationId, 0);
  assert.equal(board(), "pcc");
  await rig.land((await rig.claim(1))[0]);
  tap.incoming = (frame) => [frame];
  tap.cut();
  await shows("ccc");
  assert.deepEqual(views.last.shot, await client.shots.get(shot.id));
});

test("another client's batches and picks appear, and stale events change nothing", async (t) => {
  const { client, tap, rig, shot, views, request, shows } = await watched(t);
  const other = connect(t).client;
  for (const expected of ["cc", "cc cc"]) {
    await other.shots.restart({ ...request(2), description: expected });
    await Promise.all((await rig.claim(2)).map(rig.land));
    await shows(expected);
  }
  const [second, first] = views.last.batches[0].images;
  for (const { id } of [first, second]) {
    await other.shots.select(shot.id, id);
    await until(() => views.last.selected.id === id);
  }
  assert.deepEqual(views.last.shot, await other.shots.get(shot.id));
  const count = views.all.length;
  const { items } = await client.events.list(`project:${shot.projectId}`);
  assert.ok(items.length >= 8);
  tap.inject(...items.reverse().map((event) => ({ ...event, id: unique() })));
  assert.equal(views.all.length, count);
});

test("a patch, a message and a deletion reach a shot's watcher without a read", async (t) => {
  const { tap, shot, views, errors } = await watched(t);
  const other = connect(t).client;
  await until(() => views.last);
  const reads = () => tap.requests.filter(({ path }) => path.endsWith(shot.id)).length;
  await until(() => reads() === 2);
  await other.shots.chat({ shotId: shot.id, message: "hello" });
  await other.shots.update(shot.id, { description: "a quay" });
  await until(() => views.last.shot.description === "a quay");
  await other.shots.delete(shot.id);
  await until(() => errors.last);
  assert.deepEqual([errors.all.map(({ status }) => status), reads()], [[404], 2]);
});

test("background reads find a batch and a deletion whose events were lost", async (t) => {
  const { tap, shot, errors, request, shows } = await watched(t, { timing: { slowRead: 50 } });
  tap.incoming = deaf;
  const other = connect(t).client;
  await other.shots.generate(request(1));
  await shows("p");
  await other.shots.delete(shot.id);
  await until(() => errors.last);
  assert.equal(errors.last.status, 404);
});

test("a shot shows its newest 24 images, and a selection only once it can be displayed", () => {
  const image = (n, imageURL = "url") => ({
    id: `img_${String(n).padStart(2, "0")}`,
    generationId: `gen_${n}`,
    imageURL,
    version: imageURL ? 2 : 1,
    isSelected: n === 0,
    imageParams: { assetGenJobStatus: imageURL ? "completed" : "processing" },
  });
  const shot = { id: "shot", version: 1, selectionVersion: 1 };
  const images = Array.from({ length: 24 }, (_, n) => image(n));
  const state = new ShotState({ ...shot, imageCount: 24, images });
  state.merge({ ...shot, imageCount: 26, images: [image(0), image(24), image(25, "")] });
  const data = { shotId: "shot", imageId: "img_25", selectionVersion: 2 };
  assert.equal(state.apply({ event: "SHOT_SELECTION_UPDATED", data }), false);
  const view = state.view();
  assert.deepEqual([view.selected.id, view.shot.images[1].id], ["img_00", "img_02"]);
  assert.equal(view.shot.images.length, 25);
});

test("a generation's watcher ignores stale slots, and stops at the end", async (t) => {
  const { client, tap } = connect(t);
  const rig = machine(t);
  const { id } = await client.generations.create({ prompt: "a", model: rig.model, batch_size: 2 });
  const [views, states] = [recorder(), recorder()];
  client.onConnection(states);
  const { done } = client.watchGeneration(id, views);
  await tap.subscribed(`generation:${id}`);
  const tasks = await rig.claim(2);
  await until(async () => (await rig.advance(tasks[0], 0.25)) ?? views.last.progress[0]);
  await rig.land(tasks[0]);
  await until(() => views.last.generation.predictions[0].status === "COMPLETED");
  const events = tap.heard.filter(({ data }) => data).reverse();
  tap.inject(...events.map((event) => ({ ...event, id: unique() })));
  assert.equal(views.last.generation.predictions[0].status, "COMPLETED");
  assert.deepEqual(views.last.progress, {});
  await rig.fail(tasks[1], "out of memory");
  assert.deepEqual(await done, await client.generations.get(id));
  assert.deepEqual(views.last.generation, await done);
  await until(() => states.last === "idle");
});

test("with no WebSocket at all, and through an outage, reads bring the end", async (t) => {
  const rig = machine(t);
  const { WebSocket } = globalThis;
  globalThis.WebSocket = undefined;
  const options = { WebSocket: undefined, maxRetries: 0, timing: { fastRead: 20 } };
  const { client, tap } = connect(t, options);
  globalThis.WebSocket = WebSocket;
  const { id } = await client.generations.create({ prompt: "a pier", model: rig.model });
  tap.fetch = () => Promise.reject(new TypeError("the line went dead"));
  const [errors, refusals] = [recorder(), recorder()];
  const { done } = client.watchGeneration(id, undefined, { onError: errors });
  client.subscribe("project:film", recorder(), { onError: refusals });
  await until(() => tap.requests.length > 3);
  tap.fetch = fetch;
  await rig.land((await rig.claim(1))[0]);
  assert.equal((await done).status, "COMPLETED");
  assert.deepEqual(
    [...errors.all, ...refusals.all].map(({ code }) => code),
    ["connection_failed", "no_websocket"],
  );
});

test("an unknown generation or an early close rejects `done`, which nobody has to await", async (t) => {
  const { client } = connect(t);
  client.watchGeneration("none").close();
  await assert.rejects(client.watchGeneration("none").done, { status: 404 });
  const { done } = client.watchGeneration("none");
  client.close();
  await assert.rejects(done, { code: "closed" });
});

test("both watchers carry warnings, and 0 is a seed", async (t) => {
  const { client, shot, views } = await watched(t);
  const { job } = await client.shots.generate({ shotId: shot.id, count: 1, seed: 0 });
  const [slot] = (await client.watchGeneration(job.generationId).done).predictions;
  await until(() => views.last.selected);
  assert.deepEqual([slot.seed, slot.warnings.map(({ code }) => code)], [0, ["not_carried_out"]]);
  assert.deepEqual(views.last.selected.warnings, slot.warnings);
});
