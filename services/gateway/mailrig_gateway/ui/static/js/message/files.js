// A message's attachments, and apart from them the images that its HTML shows.

import { ownLink } from "../api.js";
import { el } from "../dom.js";
import { size } from "../format.js";
import { icon } from "../icons.js";

const THUMBNAILS = /^image\/(png|jpeg|gif|webp|avif)$/;

export function splitFiles({ attachments }) {
  const named = attachments.map((each, index) => ({
    ...each,
    name: each.filename ?? `Attachment ${index + 1}`,
  }));
  return { attached: named.filter((each) => !each.inline), inline: named.filter((each) => each.inline) };
}

function card({ name, contentType, size: bytes, url }) {
  const href = ownLink(url);
  const onerror = ({ target }) => target.replaceWith(icon("image"));
  const picture = THUMBNAILS.test(contentType)
    ? el("img", { src: href, alt: "", loading: "lazy", onerror })
    : icon("file");
  return el(
    "li",
    el(
      "a.file",
      { href, download: true, title: `Download ${name}` },
      el("span.unseen", "Download "),
      el(".thumbnail", picture),
      el("strong", el("bdi", name)),
      el("small", `${size(bytes)} · ${contentType}`),
    ),
  );
}

export function filesPanel({ attached, inline }) {
  const group = (title, files) => files.length > 0 && [el("h2", title), el("ul.files", files.map(card))];
  return el(".padded", group("Attachments", attached), group("Inline, in the HTML", inline));
}
