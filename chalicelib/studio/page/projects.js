// Choosing, making and deleting a project.

import { action, confirmDelete, field, form, iconAction } from "./controls.js";
import { box, fill, h } from "./dom.js";
import { dialog, explain } from "./states.js";

const FIRST = "studio";
const LONGEST_NAME = 200;

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/**
 * @param {import("../client/index.js").Multitake} client
 * @param {() => {projectId: string, shots: import("../client/index.js").Shot[]}} current
 * @param {(projectId: string) => void} choose
 */
export function projectPicker(client, current, choose) {
  /** @type {string[]} */
  let listed = [];
  let turn = 0;
  const menu = h("select");
  const problem = h("p", { className: "problem", role: "alert" });
  menu.onchange = () => change(menu.value);

  /** @param {string} projectId */
  function change(projectId) {
    const left = current();
    if (left.shots.length) listed.push(left.projectId);
    choose(projectId);
  }

  function show() {
    const { projectId } = current();
    const names = [...new Set([...listed, projectId])].sort(
      new Intl.Collator([], { numeric: true }).compare,
    );
    // Replacing the options would close a menu that is open.
    if (JSON.stringify(names) !== JSON.stringify([...menu.options].map(({ value }) => value)))
      fill(menu, ...names.map((value) => h("option", { value }, value)));
    menu.value = projectId;
  }

  async function refresh() {
    const mine = ++turn;
    try {
      const names = [];
      /** @type {string | undefined} */
      let cursor;
      do {
        const page = await client.projects.list({ cursor, limit: 100 });
        names.push(...page.items.map(({ projectId }) => projectId));
        cursor = page.nextCursor ?? undefined;
      } while (cursor);
      if (mine !== turn) return;
      listed = names;
      problem.textContent = "";
      show();
    } catch (error) {
      if (mine === turn)
        problem.textContent = `The projects could not be listed. ${explain(error)}`;
    }
  }

  function create() {
    const name = h("input", { spellcheck: false, autocomplete: "off" });
    // A project is stored with its first shot, and the server would refuse the name only then.
    function proceed() {
      const projectId = name.value.trim();
      if (!projectId) throw new Error("Give the project a name.");
      if (/^\.\.?$/.test(projectId))
        throw new Error(
          `A project cannot be called “${projectId}”: no address can hold that name.`,
        );
      if (listed.includes(projectId))
        throw new Error(`There is already a project called “${projectId}”.`);
      if ([...projectId].length > LONGEST_NAME)
        throw new Error(`A project’s name has at most ${LONGEST_NAME} characters.`);
      open.close();
      change(projectId);
    }
    const help = "It is listed once it has a shot.";
    const open = dialog("New project", form("stack", "Create", proceed, field("Name", name, help)));
    name.focus();
  }

  function remove() {
    const { projectId, shots } = current();
    const takes = shots.reduce((sum, shot) => sum + shot.imageCount, 0);
    const what = shots.length
      ? `its ${counted(shots.length, "shot")}, with ${counted(takes, "take")} and every chat`
      : "every shot in it, with its takes and its chat";
    const text = `This deletes ${what}, and cancels the takes that are running. It cannot be undone.`;
    confirmDelete(`Delete “${projectId}”?`, text, async () => {
      await client.projects.delete(projectId);
      turn++;
      listed = listed.filter((name) => name !== projectId);
      choose(listed[0] ?? FIRST);
    });
  }

  const element = box(
    "projects",
    h("h1", { className: "unseen" }, "Storyboard"),
    field("Project", menu),
    action("New project", create, "quiet"),
    iconAction("trash", "Delete this project", remove),
    problem,
  );
  return { element, show, refresh };
}
