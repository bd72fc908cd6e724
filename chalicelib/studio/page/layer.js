// One layer: its prompt, its job and its picture.

import { randomId } from "../client/transport.js";
import { action, iconAction } from "./controls.js";
import { box, h } from "./dom.js";
import { OUTPUT } from "./layer-workflow.js";
import { explain } from "./states.js";
import { slotWatch } from "./story.js";
import { tile } from "./tile.js";
import { sentences, warningList } from "./warnings.js";

/**
 * @typedef {{id: string, prompt: string, jobId: string, draft: boolean}} Layer
 * @typedef {{status: string, queue_position?: number | null, progress?: number | null,
 *   outputs?: Record<string, any>, error?: {message: string} | null,
 *   warnings?: import("./warnings.js").Warning[] | null}} Update
 */

/** @type {Record<string, string>} */
const WORDS = {
  idle: "Not run",
  loading: "Loading",
  sending: "Starting",
  queued: "Queued",
  running: "Running",
  completed: "Done",
  failed: "Failed",
  cancelled: "Cancelled",
  timed_out: "Timed out",
};

/**
 * @param {import("../client/index.js").Multitake} client
 * @param {Layer} layer
 * @param {object} board
 * @param {() => void} board.save
 * @param {() => void} board.remove
 * @param {() => string} board.name
 * @param {() => Promise<{workflow_id: string, concurrent: boolean}>} board.request
 * @param {boolean} board.draft whether the draft engine would make a picture now
 */
export function layerCard(client, layer, board) {
  /** @type {import("../client/index.js").JobHandle | undefined} */
  let job;
  /** @type {Update} */
  let now = { status: layer.jobId ? "loading" : "idle" };
  let closed = false;
  let unwanted = false;
  const busy = () => ["loading", "sending", "queued", "running"].includes(now.status);

  const picture = tile({}, 384);
  const slots = slotWatch(client, update);
  /** @type {import("../client/index.js").JobOptions} */
  const listeners = {
    onUpdate: show,
    onGeneration: (id) => slots.follow((!closed && id) || undefined),
  };
  const warnings = warningList();
  const title = h("h2");
  const status = h("span", { role: "status" });
  const prompt = h("textarea", {
    rows: 2,
    maxLength: 4000,
    value: layer.prompt,
    placeholder: "This layer’s prompt",
  });
  prompt.oninput = () => {
    layer.prompt = prompt.value;
    board.save();
  };
  const button = action("", () => (busy() ? cancel() : run()), "small");
  const remove = iconAction("trash", "", async () => {
    if (busy()) await cancel();
    board.remove();
  });

  /** A job that is still being submitted is stopped by `run`. */
  function cancel() {
    unwanted = true;
    return job?.cancel();
  }

  function update() {
    const name = board.name();
    const word = WORDS[now.status] ?? now.status;
    const place = now.status === "queued" && now.queue_position;
    const url = now.outputs?.[OUTPUT]?.uri;
    const failed = ["failed", "timed_out"].includes(now.status);
    title.textContent = name;
    prompt.ariaLabel = `Prompt of ${name}`;
    remove.ariaLabel = remove.title = `Remove ${name}`;
    button.textContent = busy() ? "Cancel" : "Run";
    status.className = `status ${now.status}`;
    status.textContent = word;
    warnings.update(sentences([now.warnings ?? []]));
    picture.update({
      state: url ? "done" : busy() ? "working" : failed ? "failed" : "idle",
      label: `${name}: ${layer.prompt.slice(0, 120)}`,
      picture: url,
      note: place
        ? `Number ${place} in the queue`
        : failed
          ? now.error?.message
          : busy()
            ? (slots.whyWaiting(0) ?? word)
            : "No picture yet",
      progress: now.progress,
      draft: layer.draft,
    });
  }

  /** @param {Update} next */
  function show(next) {
    now = next;
    if (!busy()) slots.follow();
    update();
  }

  /** @param {unknown} error */
  const fail = (error) => show({ status: "failed", error: { message: explain(error) } });

  /** @param {import("../client/index.js").JobHandle} handle */
  function hold(handle) {
    job = handle;
    if (closed) return handle.close();
    handle.wait().catch((error) => {
      if (closed || job !== handle) return;
      if (error.status === 404) show({ status: "idle" });
      else fail(error);
    });
  }

  // A job whose submission got no answer keeps its id, so running it again cannot start a second.
  let unanswered = "";

  async function run() {
    if (busy()) return;
    const params = { prompt: layer.prompt.trim() };
    if (!params.prompt) return fail(new Error("Write a prompt first."));
    job?.close();
    job = undefined;
    unwanted = false;
    show({ status: "sending" });
    if (unanswered !== params.prompt) layer.jobId = randomId();
    layer.draft = board.draft;
    unanswered = params.prompt;
    // Stored first, so that a reload at any moment finds the job.
    board.save();
    try {
      const request = { ...(await board.request()), job_id: layer.jobId, params };
      if (unwanted) return show({ status: "cancelled" });
      const handle = await client.runJob(request, listeners);
      unanswered = "";
      if (unwanted) await handle.cancel();
      hold(handle);
    } catch (error) {
      fail(error);
    }
  }

  if (layer.jobId) hold(client.followJob(layer.jobId, listeners));
  return {
    element: h(
      "li",
      { className: "card layer" },
      picture.element,
      warnings.element,
      box("heading", title, status),
      prompt,
      box("heading", button, remove),
    ),
    update,
    run,
    close() {
      closed = true;
      slots.follow();
      job?.close();
    },
  };
}
