import { change } from "../http.js";
import { checkOptions, named } from "../options.js";
import type * as api from "../types/index.js";
import { ChangingCalls } from "./changing.js";

/** Checks an email's HTML and its links. */
export abstract class CheckingCalls extends ChangingCalls {
  /** Which of its HTML and CSS features mail clients lack, and problems such as placeholders left in. */
  async checkHtml(emailId: string, options: api.HtmlCheckOptions = {}): Promise<api.HtmlCheck> {
    checkOptions("checkHtml", options, named("clients"));
    const query = { client: [options.clients ?? []].flat().join(",") || undefined };
    return change(this._http, "GET", ["messages", emailId, "html-check"], { query }, "check mail");
  }

  /** Asks for each link and image with HEAD. Some servers use up a one-time link even so: `exclude` it. */
  async checkLinks(emailId: string, options: api.LinkCheckOptions = {}): Promise<api.LinkCheck> {
    checkOptions("checkLinks", options, named("exclude", "follow", "signal"));
    const { exclude = [], follow, signal } = options;
    const call = { body: { exclude: [exclude].flat(), follow }, signal };
    return change(this._http, "POST", ["messages", emailId, "link-check"], call, "check mail");
  }
}
