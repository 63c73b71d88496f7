// The tabs that show the parts of a message.

import { get, ownLink, path, request } from "../api.js";
import { badge, empty, notice, table, textBlock } from "../blocks.js";
import { copyButton } from "../controls.js";
import { el } from "../dom.js";
import { count, size } from "../format.js";

const SHOWN_BYTES = 512 * 1024;
const SHOWN_LINKS = 500;
const COLOURED_PIECES = 10_000;

export const NEW_TAB = { target: "_blank", rel: "noopener noreferrer" };

/** Other schemes, such as an app's own, and URLs that are broken can be copied but not followed. */
export const canFollow = (href) => /^(https?:\/\/|mailto:)/i.test(href) && URL.canParse(href);
const outsideLink = (href) => (canFollow(href) ? el("a", { href, ...NEW_TAB }, href) : el("span", href));

/** The anchors with their words, and then the URLs that no anchor has, such as those in the text. */
export function allLinks({ anchors, urls }) {
  const anchored = new Set(anchors.map(({ href }) => href));
  return [...anchors, ...urls.filter((href) => !anchored.has(href)).map((href) => ({ href }))];
}

export function textPanel({ text, html }) {
  if (!text) {
    const advice = html
      ? "Clients that show no HTML will have nothing to read."
      : "This message has no body.";
    return empty("file", "No text part", advice);
  }
  const pieces = text.slice(0, SHOWN_BYTES).split(/(https?:\/\/[^\s<>"]*[^\s<>".,;:!?)\]'])/);
  return [
    text.length > SHOWN_BYTES &&
      notice("warn", "This is only the start of the text. Download the message for the rest."),
    el(
      "pre.plain-text",
      pieces.map((piece, index) => (index % 2 ? outsideLink(piece) : piece)),
    ),
  ];
}

export function linksPanel(content) {
  const [all, { codes }] = [allLinks(content), content];
  if (!all.length && !codes.length)
    return empty("search", "No links or codes", "mailrig found none in this message.");
  const code = (each) => el("li.code-chip", el("code", each), copyButton(each, "code"));
  const link = ({ href, text }) =>
    el("li.item", el(".item-text", text && el("strong", text), outsideLink(href)), copyButton(href, "link"));
  return el(
    ".padded",
    codes.length > 0 && [el("h2", "Codes, likeliest first"), el("ul.chips", codes.map(code))],
    all.length > 0 && [el("h2", "Links"), el("ul.items", all.slice(0, SHOWN_LINKS).map(link))],
    all.length > SHOWN_LINKS &&
      el("p.aside", `And ${count(all.length - SHOWN_LINKS, "more link")}, which the API lists.`),
  );
}

export async function headersPanel(id) {
  const { headers } = await get(path`/ui/messages/${id}/headers`);
  return el(
    "dl.headers",
    headers.map(([name, value]) => el("", el("dt", name), el("dd", value))),
  );
}

/** What came with a mail through a vendor's sending API. */
export function providerPanel({ vendor, id, templateId, templateData, metadata, scheduledAt }) {
  const facts = Object.entries({ Vendor: vendor, Id: id, Template: templateId, "Scheduled for": scheduledAt });
  const json = (title, value) =>
    Object.keys(value ?? {}).length > 0 &&
    el(".padded", el("h2", title), textBlock(title, JSON.stringify(value, null, 2).slice(0, SHOWN_BYTES)));
  return [
    el(
      "dl.headers",
      facts.map(([name, value]) => value && el("", el("dt", name), el("dd", value))),
    ),
    json("Template data", templateData),
    json("Metadata", metadata),
  ];
}

export async function htmlSourcePanel(id) {
  const { html } = await get(path`/api/messages/${id}/html`);
  const cut = "This is only the start of the HTML. Download the message for the rest.";
  return [
    html.length > SHOWN_BYTES && notice("warn", cut),
    el(".panel-tool", copyButton(html, "HTML", { key: "copy html" })),
    textBlock("HTML source", highlighted(html.slice(0, SHOWN_BYTES))),
  ];
}

/** Tags in another colour. The pieces stay text. */
function highlighted(html) {
  const pieces = html.split(/(<[^<>]*>)/);
  if (pieces.length > COLOURED_PIECES) return html;
  return pieces.map((piece, index) => (index % 2 ? el("span.markup", piece) : piece));
}

export async function sourceLink(id) {
  return ownLink((await get(path`/api/messages/${id}/raw`)).url);
}

export async function sourcePanel(id) {
  const source = await (await request(await sourceLink(id))).blob();
  const cut = `This is the first ${size(SHOWN_BYTES)} of ${size(source.size)}. Download the message for the rest.`;
  return [
    source.size > SHOWN_BYTES && notice("warn", cut),
    textBlock("Source", await source.slice(0, SHOWN_BYTES).text()),
  ];
}

export async function spamPanel(id) {
  const { score, threshold, isSpam, rules, report, message } = await get(path`/api/messages/${id}/spam`);
  if (score === null) return empty("alert", "No spam score", message);
  const points = (value) => `${value > 0 ? "+" : ""}${value.toFixed(1)}`;
  const row = (rule) => [
    el("code", rule.name),
    badge(points(rule.score), rule.score > 0 ? "warn" : "neutral"),
    rule.description,
  ];
  return el(
    ".padded",
    el(
      ".score",
      el("strong", score.toFixed(1)),
      isSpam ? badge("spam", "bad") : badge("not spam", "good"),
      threshold !== null && el("span.aside", `Mail is spam from ${threshold.toFixed(1)} points.`),
    ),
    rules.length > 0 &&
      table(["Rule", "Points", "Meaning"], rules.toSorted((a, b) => b.score - a.score).map(row)),
    report && el("details", el("summary", "The full report"), textBlock("Report", report)),
  );
}
