// The board's aspect ratio. It is kept on the shots, so that every window sees the same one.

import { action, field } from "./controls.js";
import { box, fill, h, hint } from "./dom.js";
import { counted } from "./projects.js";
import { complain } from "./states.js";
import { recallInTab, rememberInTab } from "./tab.js";

const USUAL = ["16:9", "1.85:1", "2.39:1", "4:3", "1:1", "4:5", "9:16"];
const AT_ONCE = 3;

/**
 * @param {import("../client/index.js").Multitake} client
 * @param {string} projectId
 * @param {() => import("../client/index.js").Shot[]} shots
 * @param {() => void} redraw
 */
export function aspectPicker(client, projectId, shots, redraw) {
  const memory = `aspect:${projectId}`;
  let chosen = recallInTab(memory) ?? "16:9";
  let saving = 0;
  let saved = Promise.resolve();
  const menu = h("select");
  const differing = hint();
  const note = box(
    "row",
    differing,
    action("Use it for every shot", () => choose(value()), "small"),
  );
  menu.onchange = () => choose(menu.value);

  /** The ratio of most shots, or this tab's choice while no shot has one. */
  function value() {
    if (saving) return chosen;
    /** @type {Map<string, number>} */
    const votes = new Map();
    for (const { aspectRatio } of shots())
      if (aspectRatio) votes.set(aspectRatio, (votes.get(aspectRatio) ?? 0) + 1);
    return [...votes].sort((a, b) => b[1] - a[1])[0]?.[0] ?? chosen;
  }

  /** @param {string} aspectRatio */
  function choose(aspectRatio) {
    rememberInTab(memory, (chosen = aspectRatio));
    saving++;
    redraw();
    return (saved = saved.then(async () => {
      const left = shots().filter((shot) => shot.aspectRatio !== aspectRatio);
      async function work() {
        // A later choice ends this one.
        for (let shot; chosen === aspectRatio && (shot = left.shift());)
          await client.shots.update(shot.id, { aspectRatio }).catch((error) => {
            if (error.status === 404) return;
            left.length = 0;
            complain(error);
          });
      }
      await Promise.all(Array.from({ length: AT_ONCE }, work));
      saving--;
      redraw();
    }));
  }

  function show() {
    const ratio = value();
    // After a reload, the form for a new shot needs it before the shots have come.
    if (ratio !== chosen) rememberInTab(memory, (chosen = ratio));
    const offered = [...new Set([...USUAL, ratio])];
    if (offered.join() !== [...menu.options].map((option) => option.value).join())
      fill(menu, ...offered.map((value) => h("option", { value }, value)));
    menu.value = ratio;
    const others = shots().filter(({ aspectRatio }) => aspectRatio && aspectRatio !== ratio).length;
    note.hidden = Boolean(saving) || !others;
    differing.textContent = `The board is ${ratio}, but new takes of ${counted(others, "shot")} would have another shape.`;
  }

  return { element: field("Aspect ratio", menu), note, value, show };
}
