// The frame around the views: signing in, navigation, the theme and the connection.

import { Multitake } from "../client/index.js";
import { action, iconAction } from "./controls.js";
import { box, fill, h, own } from "./dom.js";
import { layers } from "./layers.js";
import { forget, recall, remember } from "./memory.js";
import { draftNote } from "./models.js";
import { photos } from "./photos.js";
import { reference } from "./reference.js";
import { signIn } from "./sign-in.js";
import { SIGNED_OUT, complain, explain, failure, loading, notices } from "./states.js";
import { storyboard } from "./storyboard.js";
import { forgetTab } from "./tab.js";

/**
 * @typedef {object} Studio
 * @property {Multitake} client
 * @property {boolean} isUser whether its credential has the role `user`
 * @property {import("../client/index.js").ModelInfo[]} models
 *
 * @typedef {object} View
 * @property {HTMLElement} element
 * @property {(detail: string) => void} [open] gets the rest of the address, now and on each change
 * @property {() => void} [refresh] looks for what was done elsewhere while the page was not in front
 * @property {() => boolean} [outdated] whether another tab has changed what it was built from
 * @property {() => void} [close]
 */

// From the page, because this file may have come from the CDN.
const { api = "" } = document.documentElement.dataset;
const API_URL = new URL(api, location.href).href.replace(/\/$/, "");
// A new AWS account can run 10 functions at once, and a batch of takes uses most of them.
const PATIENCE = { maxRetries: 5, retryThrottled: true };
const TITLES = { storyboard: "Storyboard", photos: "Photo studio", layers: "Layers", api: "API" };
/** @type {Record<string, (studio: Studio) => View>} */
const VIEWS = { storyboard, photos, layers };

const main = h("main", { tabIndex: -1 });
const note = box("");
const offline = h("div", { className: "offline", role: "status" });
const signOut = action("Sign out", signOff, "quiet");
const links = Object.entries(TITLES).map(([name, title]) => h("a", { href: `#/${name}` }, title));

/** @type {Studio | null} */
let studio = null;
/** @type {{name: string, view: View} | null} */
let shown = null;
let refusal = "";
let socketDown = false;
let patience = 0;

/** @param {string} name @param {View} view */
function show(name, view) {
  shown?.view.close?.();
  shown = { name, view };
  for (const open of document.querySelectorAll("dialog")) open.close();
  fill(notices);
  fill(main, view.element);
}

/** Only the server knows a JWT's role. @param {string} key @param {Multitake} client */
async function isUsers(key, client) {
  if (key.split(".").length !== 3) return key.startsWith("mtu_");
  return Boolean((await client.usage.get({ days: 1 })).user_id);
}

/** @param {string} key */
async function enter(key) {
  const client = new Multitake({ url: API_URL, apiKey: key, ...PATIENCE });
  const models = (await client.models.list()).items;
  const isUser = await isUsers(key, client);
  studio?.client.close();
  remember("key", key);
  studio = { client, models, isUser };
  refusal = "";
  client.onConnection((state) => {
    // A reconnection is routine, and not worth a banner unless it takes a while.
    clearTimeout(patience);
    patience = window.setTimeout(showSocket, state === "offline" ? 1500 : 0, state === "offline");
  });
  // An open socket is how an idle page learns that it is offline, or that its key was revoked.
  client.subscribe("project:studio", () => {}, { onError: explain });
  fill(note, draftNote(models));
  show("", { element: loading() });
  route();
}

/** @param {string} reason */
function leave(reason) {
  show("", { element: loading() });
  studio?.client.close();
  studio = null;
  refusal = reason;
  remember("key", null);
  showSocket(false);
  fill(note);
  route();
}

function signOff() {
  forget();
  leave("");
  forgetTab();
}

/** @param {string} key @returns {Promise<void>} */
function resume(key) {
  show("", { element: loading() });
  return enter(key).catch((error) => {
    const stored = recall("key", "");
    if (error.status !== 401) return show("", { element: failure(error, () => resume(key)) });
    if (!stored || stored === key) return leave("That key is not valid here.");
    void resume(stored).then(() => complain(new Error("That link’s key is not valid here.")));
  });
}

function route() {
  const linked = new URLSearchParams(location.hash.slice(1)).get("key");
  if (linked) {
    history.replaceState(null, "", "#/storyboard");
    return void resume(linked);
  }
  const [, asked = "", detail = ""] = location.hash.split("/");
  const name = /** @type {keyof TITLES} */ (Object.hasOwn(TITLES, asked) ? asked : "storyboard");
  document.title = `${TITLES[name]} · Multitake`;
  for (const link of links) link.ariaCurrent = link.hash === `#/${name}` ? "page" : null;
  const key = recall("key", "");
  signOut.hidden = !key;
  if (shown?.name !== name) {
    const view = VIEWS[name];
    if (!view) show(name, reference(API_URL));
    else if (studio) show(name, view(studio));
    else if (key) void resume(key);
    else show("", signIn(enter, refusal));
  }
  shown?.view.open?.(detail);
}

/** @param {boolean} down */
function showSocket(down) {
  socketDown = down;
  showConnection();
}

function showConnection() {
  const down = socketDown || !navigator.onLine;
  offline.textContent = down ? "Offline. Work carries on, and this page will catch up." : "";
}

function switchTheme() {
  const chosen = document.documentElement.dataset.theme;
  const dark = chosen ? chosen === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  remember("theme", (document.documentElement.dataset.theme = dark ? "light" : "dark"));
}

document.documentElement.dataset.theme = recall("theme", "");
fill(
  document.body,
  h(
    "header",
    { className: "top" },
    action("Skip to content", () => main.focus(), "skip"),
    h("span", { className: "brand" }, h("img", { src: own("icon.svg"), alt: "" }), "Multitake"),
    h("nav", { "aria-label": "Views" }, ...links),
    box("account", iconAction("theme", "Switch between light and dark", switchTheme), signOut),
  ),
  offline,
  note,
  main,
  notices,
);
addEventListener("hashchange", route);
addEventListener("focus", () => shown?.view.refresh?.());
addEventListener("storage", () => {
  if (studio && !recall("key", "")) {
    leave("");
    forgetTab();
  } else if (shown?.view.outdated?.()) {
    show("", { element: loading() });
    route();
  }
});
addEventListener("online", showConnection);
addEventListener("offline", showConnection);
addEventListener(
  SIGNED_OUT,
  () =>
    studio &&
    leave(
      studio.isUser ? "Your token has expired or been voided." : "Your key is no longer valid.",
    ),
);
route();
