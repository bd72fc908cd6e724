// Saying what a request will cost, and paying for it once.

import { randomId } from "../client/transport.js";
import { h } from "./dom.js";
import { explain } from "./states.js";

/** @typedef {import("../client/index.js").Estimate} Estimate */

/** @param {number} amount */
export const dollars = (amount) => `$${amount.toFixed(6).replace(/0{1,4}$/, "")}`;

/** @param {Estimate} estimate */
function inWords({ estimated_cost_usd: least, reserved_cost_usd: most }) {
  if (least === null) return "Cost unknown: the model has no price.";
  const usual = least ? `About ${dollars(least)}` : "Free";
  if (most === null) return `${usual}, or unknown if a fallback runs.`;
  return most > least ? `${usual}, or ${dollars(most)} if it takes more attempts.` : `${usual}.`;
}

/**
 * What a form would cost, from a dry run. It stays hidden while only the draft engine is there.
 * @param {import("../client/index.js").ModelInfo[]} models
 * @template {object} Body
 * @param {() => Body | Promise<Body | string>} request or what to say in place of an estimate
 * @param {(body: Body & {dry_run: true}) => Promise<Estimate>} dryRun
 */
export function costLine(models, request, dryRun) {
  const hidden = models.every(({ draft }) => draft);
  const element = h("p", { className: "hint cost", hidden, "aria-live": "polite" });
  let asked = "";
  let turn = 0;

  async function update() {
    if (hidden) return;
    let mine = turn;
    try {
      const body = await request();
      if (asked === (asked = JSON.stringify(body))) return;
      mine = ++turn;
      if (typeof body === "string") return void (element.textContent = body);
      // The last price must not stand beside a request that has changed.
      element.textContent = "Working out the cost…";
      const estimate = await dryRun({ ...body, dry_run: true });
      if (mine === turn) element.textContent = inWords(estimate);
    } catch (error) {
      if (mine !== turn) return;
      element.textContent = `No estimate. ${explain(error)}`;
    }
  }
  return { element, update };
}

/**
 * Makes a sender for requests that cost money. A request that failed may still have been accepted,
 * so sending the same one again keeps its idempotency key until it succeeds.
 */
export function payOnce() {
  let last = { sent: "", idempotencyKey: "" };
  /**
   * @template Body, Answer
   * @param {(body: Body, options: {idempotencyKey: string}) => Promise<Answer>} send
   * @param {NoInfer<Body>} body
   */
  return async (send, body) => {
    const sent = JSON.stringify(body);
    if (last.sent !== sent) last = { sent, idempotencyKey: randomId() };
    const answer = await send(body, { idempotencyKey: last.idempotencyKey });
    last.sent = "";
    return answer;
  };
}
