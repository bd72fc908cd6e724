import { field, form } from "./controls.js";
import { box, h, hint } from "./dom.js";

/**
 * @param {(key: string) => Promise<void>} enter
 * @param {string} reason why the last key was dropped, if it was
 * @returns {import("./main.js").View}
 */
export function signIn(enter, reason) {
  const input = h("input", { type: "password", required: true, autocomplete: "off" });
  const submit = () => {
    const key = input.value.trim();
    if (!/^[!-~]+$/.test(key)) throw new Error("That is not a key. Paste it whole, on its own.");
    return enter(key);
  };
  return {
    element: box(
      "card sign-in",
      h("h1", {}, "Sign in"),
      hint(
        "Open the link that ",
        h("code", {}, "multitake serve"),
        " printed, or paste a key or a user’s token.",
      ),
      reason && h("p", { className: "problem", role: "alert" }, reason),
      form(
        "stack",
        "Sign in",
        submit,
        field("API key", input, "This browser keeps it until you sign out."),
      ),
    ),
  };
}
