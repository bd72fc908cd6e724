// A shot's chat, with a count of its own.

import { action, choice } from "./controls.js";
import { box, fill, h, hint, keyed } from "./dom.js";
import { recall, remember } from "./memory.js";
import { payOnce } from "./paying.js";
import { empty, explain, showLoad } from "./states.js";
import { ofTakes, warningList } from "./warnings.js";

/**
 * @typedef {import("../client/index.js").Shot} Shot
 * @typedef {NonNullable<import("../client/index.js").ChatAnswer["proposal"]>} Proposal
 * @typedef {{id: string, role: string, content: string, generationId?: string | null, proposal?: Proposal | null}} Message
 * @typedef {{body: import("../client/index.js").ChatRequest, heard?: boolean}} Outgoing
 */

const SUGGESTIONS = ["Make it night", "Warmer", "Zoom in"];
const YES = "Yes";

/** @param {string} role @param {string} text */
const bubble = (role, text) =>
  h(
    "p",
    { className: role === "user" ? "bubble mine" : "bubble" },
    h("span", { className: "unseen" }, role === "user" ? "You: " : "Reply: "),
    text,
  );

/**
 * @param {import("./main.js").Studio} studio
 * @param {string} shotId
 * @returns {import("./main.js").View & {update?: (shot: import("../client/index.js").Shot) => void}}
 */
export function chat({ client }, shotId) {
  const element = h(
    "section",
    { className: "card chat", "aria-label": "Chat" },
    h("h2", {}, "Chat"),
  );
  if (!shotId) {
    element.append(
      empty("Make a shot first", "Then ask for changes here, such as “make it night”."),
    );
    return { element };
  }
  const draft = `draft:chat:${shotId}`;
  const state = box("");
  const stored = box("bubbles");
  const offer = box("row offer");
  const unanswered = box("bubbles");
  const log = h(
    "div",
    { className: "log", role: "log", tabIndex: 0, "aria-label": "Messages" },
    state,
    stored,
    offer,
    unanswered,
  );
  const input = h("textarea", {
    rows: 2,
    value: recall(draft, ""),
    maxLength: 4000,
    placeholder: "Ask for a change",
    "aria-label": "Message",
  });
  const count = choice("Takes per edit", [1, 2, 3, 4], 3);
  const problem = h("p", { className: "problem", role: "alert" });
  const toEnd = () => (log.scrollTop = log.scrollHeight);
  const keepDraft = () => remember(draft, input.value || null);
  const pay = payOnce();
  /** @type {Map<string, Message>} */
  const messages = new Map();
  /** The first is on its way, and the rest wait for its reply. @type {Outgoing[]} */
  const queue = [];
  /** @type {Shot | undefined} */
  let shot;
  /** @type {{close(): void} | undefined} */
  let subscription;
  let closed = false;

  const showStored = keyed(
    stored,
    (/** @type {Message} */ message) => message.id,
    ({ role, content, generationId }) => {
      if (!generationId) return { element: bubble(role, content) };
      const warnings = warningList();
      const takes = () => shot?.images.filter((image) => image.generationId === generationId);
      return {
        element: box("bubbles", bubble(role, content), warnings.element),
        update: () => warnings.update(ofTakes(takes() ?? [])),
      };
    },
  );

  /** @param {Proposal | undefined} proposal */
  function showOffer(proposal) {
    offer.hidden = !proposal;
    if (!proposal || offer.dataset.id === proposal.id) return;
    offer.dataset.id = proposal.id;
    const answer = (/** @type {string} */ message) => () => {
      send({ shotId, message, proposalId: proposal.id });
      input.focus();
    };
    fill(
      offer,
      action("Confirm", answer(YES), "small primary"),
      action("Dismiss", answer("No"), "small"),
      hint(proposal.count === 1 ? "1 take" : `${proposal.count} takes`),
    );
  }

  function draw() {
    const atEnd = log.scrollHeight - log.scrollTop - log.clientHeight < 8;
    const inOrder = [...messages.values()].sort((a, b) => (a.id < b.id ? -1 : 1));
    if (inOrder.length || queue.length) state.querySelector(".suggestions")?.remove();
    showStored(inOrder);
    // A Confirm that was refused, as by a limit, leaves the proposal open.
    const last = inOrder.filter(({ role, content }) => role !== "user" || content !== YES).at(-1);
    const proposal = last?.proposal;
    const open = proposal && (shot?.selectionVersion ?? 0) <= proposal.selectionVersion;
    showOffer(open && !queue.length ? proposal : undefined);
    fill(
      unanswered,
      ...queue.filter(({ heard }) => !heard).map(({ body }) => bubble("user", body.message)),
      queue.length > 0 && hint("Thinking…"),
    );
    if (atEnd) toEnd();
  }

  /** @param {Message[]} news */
  function add(...news) {
    for (const message of news) {
      const [sent] = queue;
      const mine = message.role === "user" && message.content === sent?.body.message;
      if (sent && mine && !messages.has(message.id)) sent.heard = true;
      messages.set(message.id, message);
    }
    draw();
  }

  /** @param {Shot} latest */
  function update(latest) {
    shot = latest;
    draw();
    if (subscription || closed) return;
    subscription = client.subscribe(`project:${latest.projectId}`, ({ data }) => {
      if (data.event !== "SHOT_MESSAGE_ADDED" || data.data.shotId !== shotId) return;
      add(data.data.message);
    });
    // The topic is known only once the shot is, and a message may have come since the first read.
    client.shots.messages(shotId).then(
      ({ items }) => add(...items),
      () => {},
    );
  }

  /** @param {string} [cursor] @returns {Promise<void>} */
  const load = (cursor) =>
    showLoad(state, async () => {
      const { items, nextCursor } = await client.shots.messages(shotId, { cursor });
      add(...items);
      if (!cursor) requestAnimationFrame(toEnd);
      if (nextCursor) return action("Earlier messages", () => load(nextCursor), "small quiet");
      if (messages.size || queue.length) return null;
      const suggest = (/** @type {string} */ text) => {
        input.value = text;
        keepDraft();
        input.focus();
      };
      const chips = SUGGESTIONS.map((text) => action(text, () => suggest(text), "small"));
      return box(
        "stack suggestions",
        hint("Ask for a change to the selected take."),
        box("row", ...chips),
      );
    });

  /** Puts typed messages back before what is being typed. @param {Outgoing[]} unsent */
  function giveBack(unsent) {
    const typed = unsent.filter(({ body }) => !body.proposalId).map(({ body }) => body.message);
    if (!typed.length) return;
    input.value = [...typed, closed ? recall(draft, "") : input.value].filter(Boolean).join("\n");
    keepDraft();
  }
  const onLeaving = () => giveBack(queue.splice(1));

  /** @param {Outgoing["body"]} body */
  function send(body) {
    problem.textContent = "";
    if (queue.push({ body }) === 1) void sendQueue();
    draw();
    toEnd();
  }

  async function sendQueue() {
    addEventListener("pagehide", onLeaving);
    for (let next; (next = queue[0]);) {
      try {
        const { messageId, replyId, reply, proposal, toolResults } = await pay(
          client.shots.chat,
          next.body,
        );
        const generationId = toolResults[0]?.result.generationId;
        queue.shift();
        messages.set(messageId, { id: messageId, role: "user", content: next.body.message });
        add({ id: replyId, role: "assistant", content: reply, generationId, proposal });
      } catch (error) {
        // The later messages may build on the one that failed, so they are not sent without it.
        giveBack(queue.splice(0));
        problem.textContent = explain(error);
        draw();
      }
      toEnd();
    }
    removeEventListener("pagehide", onLeaving);
  }

  const composer = h(
    "form",
    { className: "toolbar" },
    box("whole", input),
    count.element,
    h("button", { type: "submit", className: "primary" }, "Send"),
    problem,
  );
  composer.onsubmit = (event) => {
    event.preventDefault();
    const message = input.value.trim();
    if (!message) return;
    input.value = "";
    keepDraft();
    send({ shotId, message, referenceData: { imageGenerationCount: count.value() } });
  };
  input.oninput = keepDraft;
  input.onkeydown = (event) => {
    if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    composer.requestSubmit();
  };
  element.append(log, composer);
  draw();
  void load();
  return {
    element,
    update,
    close() {
      closed = true;
      subscription?.close();
    },
  };
}
