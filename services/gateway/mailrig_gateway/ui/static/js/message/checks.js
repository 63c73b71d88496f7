// The tab with both checks.

import { el } from "../dom.js";
import { htmlCheck } from "./html-check.js";
import { linkCheck } from "./link-check.js";

export async function checksPanel(id, content) {
  const { problems, support } = await htmlCheck(id);
  return el(".padded.checks", problems, linkCheck(id, content), support);
}
