import { post } from "../api.js";
import { failure, notice } from "../blocks.js";
import { field } from "../controls.js";
import { el, fill } from "../dom.js";
import { brand } from "../shell.js";
import { setTitle } from "../title.js";

export function signInPage(note, onSignedIn) {
  return el("main.gate", el(".brand", brand()), signInParts(note, onSignedIn));
}

/** The same beside the navigation, for the pages of an open inbox that need a key. */
export const signInForm = (note, onSignedIn) => el(".gate", signInParts(note, onSignedIn));

function signInParts(note, onSignedIn) {
  const key = el("input", {
    type: "password",
    required: true,
    autocomplete: "current-password",
    spellcheck: "false",
  });
  const problem = el("", note && notice("warn", el("p", { role: "alert" }, note)));

  async function onsubmit(event) {
    event.preventDefault();
    try {
      onSignedIn(await post("/ui/session", { apiKey: key.value }));
    } catch (error) {
      fill(problem, failure(error));
      key.select();
    }
  }

  setTitle("Sign in");
  return [
    el(
      "form.card",
      { onsubmit },
      el("h1", "Sign in to your inbox"),
      problem,
      el("input", { hidden: true, autocomplete: "username", value: "mailrig" }),
      field("API key", key),
      el("button.button.primary", "Sign in"),
    ),
    el("p.aside", el("code", "mailrig up"), " prints a key, and a link that signs you in once."),
  ];
}
