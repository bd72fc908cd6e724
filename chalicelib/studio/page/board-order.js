// Reordering the board's frames: by drag, by keyboard, and by buttons for a finger.

import { box, h, icon } from "./dom.js";
import { complain, explain } from "./states.js";

/** @typedef {import("../client/index.js").Shot} Shot */

const HELP_ID = "how-to-move";

/**
 * @param {import("../client/index.js").Multitake} client
 * @param {HTMLElement} list whose children are the frames, as `shown` orders them
 * @param {() => Shot[]} stored
 * @param {() => void} redraw
 */
export function ordering(client, list, stored, redraw) {
  /** Shown at once, and saved one after another. @type {{id: string, index: number}[]} */
  const unsaved = [];
  let dragged = "";
  const spoken = h("p", { className: "unseen", role: "status" });
  const help = h(
    "p",
    { id: HELP_ID, hidden: true },
    "The arrow keys move the shot by one place, and Home and End move it to the start and the end.",
  );

  function shown() {
    const shots = [...stored()];
    for (const { id, index } of unsaved) {
      const from = shots.findIndex((shot) => shot.id === id);
      if (from >= 0) shots.splice(index, 0, ...shots.splice(from, 1));
    }
    return shots;
  }

  /** @param {string} id */
  const placeOf = (id) => shown().findIndex((shot) => shot.id === id);

  /** @param {string} id @param {number} wanted */
  function move(id, wanted) {
    const [from, count] = [placeOf(id), stored().length];
    const index = Math.max(0, Math.min(wanted, count - 1));
    if (from < 0) return;
    if (index === from) return void (spoken.textContent = `Still shot ${from + 1} of ${count}.`);
    // A held key makes one request for each answer, not one for each place.
    if (unsaved.length > 1 && unsaved.at(-1)?.id === id) unsaved.pop();
    unsaved.push({ id, index });
    redraw();
    list.children[index]?.scrollIntoView({ block: "nearest" });
    spoken.textContent = `Moved to ${index + 1} of ${count}.`;
    if (unsaved.length === 1) void save();
  }

  async function save() {
    for (let next; (next = unsaved[0]); redraw()) {
      try {
        await client.shots.move(next.id, stored(), Math.min(next.index, stored().length - 1));
        unsaved.shift();
      } catch (error) {
        unsaved.length = 0;
        spoken.textContent = "";
        complain(new Error(`The shot was not moved. ${explain(error)}`));
      }
    }
  }

  /** The frame nearest to the pointer, and the side of it. @param {DragEvent} event */
  function gapAt({ clientX: x, clientY: y }) {
    const boxes = [...list.children].map((frame) => frame.getBoundingClientRect());
    const away = boxes.map(({ left, right, top, bottom }) =>
      Math.hypot(Math.max(left - x, 0, x - right), 100 * Math.max(top - y, 0, y - bottom)),
    );
    const index = away.indexOf(Math.min(...away));
    const { left = 0, top = 0, width = 0, height = 0 } = boxes[index] ?? {};
    const stacked = boxes[0]?.left === boxes[1]?.left;
    const after = stacked ? y > top + height / 2 : x > left + width / 2;
    const side = stacked ? (after ? "below" : "above") : after ? "right" : "left";
    return { index, after, side };
  }

  const unmark = () => list.querySelector("[data-drop]")?.removeAttribute("data-drop");
  function endDrag() {
    dragged = "";
    unmark();
    list.querySelector(".dragged")?.classList.remove("dragged");
  }

  list.ondragstart = (event) => {
    const source = event.target instanceof Element ? event.target : null;
    const frame = source?.closest("[draggable=true]")?.closest("li");
    if (!frame || !event.dataTransfer) return;
    dragged = shown()[[...list.children].indexOf(frame)]?.id ?? "";
    const { left, top } = frame.getBoundingClientRect();
    event.dataTransfer.setData("application/x-multitake-shot", dragged);
    event.dataTransfer.setDragImage(frame, event.clientX - left, event.clientY - top);
    frame.classList.add("dragged");
  };
  list.ondragenter = list.ondragover = (event) => {
    if (!dragged) return;
    event.preventDefault();
    const { index, side } = gapAt(event);
    unmark();
    list.children[index]?.setAttribute("data-drop", side);
  };
  list.ondrop = (event) => {
    if (!dragged) return;
    event.preventDefault();
    const { index, after } = gapAt(event);
    const [id, gap] = [dragged, index + Number(after)];
    endDrag();
    move(id, gap > placeOf(id) ? gap - 1 : gap);
  };
  list.ondragend = endDrag;

  /** One frame's buttons. @param {string} id */
  function controls(id) {
    /** @param {import("./dom.js").IconName} name */
    const button = (name) => h("button", { className: "quiet square" }, icon(name));
    const [earlier, later, grip] = [button("left"), button("right"), button("grip")];
    earlier.onclick = () => move(id, placeOf(id) - 1);
    later.onclick = () => move(id, placeOf(id) + 1);
    // The keyboard has the grip, which saves two stops on each frame.
    earlier.tabIndex = later.tabIndex = -1;
    grip.classList.add("grip");
    grip.title = "Drag, or use the arrow keys";
    grip.setAttribute("aria-describedby", HELP_ID);
    grip.onkeydown = (event) => {
      if (event.altKey || event.ctrlKey || event.metaKey) return;
      const at = placeOf(id);
      const index = {
        ArrowLeft: at - 1,
        ArrowUp: at - 1,
        ArrowRight: at + 1,
        ArrowDown: at + 1,
        Home: 0,
        End: Infinity,
      }[event.key];
      if (index === undefined) return;
      event.preventDefault();
      move(id, index);
    };
    /** @param {number} number */
    function label(number) {
      grip.ariaLabel = `Move shot ${number}`;
      earlier.ariaLabel = earlier.title = `Move shot ${number} earlier`;
      later.ariaLabel = later.title = `Move shot ${number} later`;
    }
    return { buttons: [earlier, later, grip], label };
  }

  return { element: box("", spoken, help), shown, controls };
}
