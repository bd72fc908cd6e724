// Starting a shot, so that trying again makes one shot and pays once, also after a reload.

import { randomId } from "../client/transport.js";
import { draft } from "./memory.js";

/**
 * @typedef {import("../client/index.js").Multitake} Multitake
 * @typedef {import("../client/index.js").Shot} Shot
 * @typedef {{description: string, cameraAngle: string | null, sketchMediaId: string | null}} Content
 * @typedef {Content & {projectId: string, aspectRatio: string | null}} Body
 *
 * @typedef {object} Start One that has not finished. It is stored before each request goes out.
 * @property {string} key from which its idempotency keys are made
 * @property {Body} body what the shot was first asked for with
 * @property {string[]} contents each content that the form has given the shot
 * @property {string} [shotId]
 * @property {boolean} [unanswered] whether takes were asked for, and may have been accepted
 */

const kept = draft("new-shot:start");

/** @param {string} projectId */
export function unfinished(projectId) {
  const start = kept.read(/** @type {Start | null} */ (null));
  return start?.body.projectId === projectId ? start : null;
}

export const abandon = () => void kept.write(null);

/** @param {Content} content */
const textOf = ({ description, cameraAngle, sketchMediaId }) =>
  JSON.stringify([description, cameraAngle, sketchMediaId]);

/** Whether the server has said that the request did nothing. @param {unknown} error */
function isRefusal(error) {
  const { status = 0, code } = /** @type {{status?: number, code?: string}} */ (error);
  return status >= 400 && status < 500 && code !== "idempotency_in_progress";
}

/** The shot of an earlier try, unless it is gone or was worked on since. @param {Multitake} client @param {Start} start @param {Body} body */
async function earlierShot(client, start, body) {
  try {
    const shot = await (start.shotId
      ? client.shots.get(start.shotId)
      : client.shots.create(start.body, { idempotencyKey: `${start.key}-shot` }));
    if (textOf(shot) === textOf(body)) return shot;
    const untouched = start.contents.includes(textOf(shot));
    return untouched && (start.unanswered || !shot.imageCount) ? shot : null;
  } catch (error) {
    const { status } = /** @type {{status?: number}} */ (error);
    // A refused key or a throttle says nothing about the earlier try.
    if (isRefusal(error) && status !== 401 && status !== 429) return null;
    throw error;
  }
}

/**
 * @param {Multitake} client
 * @param {Body} body
 * @param {Omit<Parameters<Multitake["shots"]["generate"]>[0], "shotId"> | null} takes
 * @returns {Promise<{shotId: string, paidBefore: boolean}>} `paidBefore` if an earlier try made the takes
 */
export async function startShot(client, body, takes) {
  let start = unfinished(body.projectId);
  let shot = start && (await earlierShot(client, start, body));
  if (!start || !shot) {
    kept.write((start = { key: randomId(), body, contents: [textOf(body)] }));
    shot = await client.shots.create(body, { idempotencyKey: `${start.key}-shot` });
  }
  const shotId = (start.shotId = shot.id);
  start.contents = [textOf(shot), textOf(body)];
  kept.write(start);
  const { projectId: _, ...content } = body;
  if (textOf(shot) !== textOf(body) || shot.aspectRatio !== body.aspectRatio)
    await client.shots.update(shotId, content);

  let paidBefore = shot.imageCount > 0;
  if (takes && !paidBefore) {
    kept.write({ ...start, unanswered: true });
    try {
      // One key whatever the form says: an earlier try may still be on its way.
      await client.shots.generate({ shotId, ...takes }, { idempotencyKey: `${start.key}-takes` });
    } catch (error) {
      paidBefore = /** @type {{code?: string}} */ (error).code === "idempotency_key_reused";
      if (!paidBefore && isRefusal(error)) kept.write(start);
      if (!paidBefore) throw error;
    }
  }
  if (unfinished(body.projectId)?.key === start.key) abandon();
  return { shotId, paidBefore };
}
