// Real URLs without reloads.

export const routes = new EventTarget();

export function currentRoute() {
  const [, section, id = ""] = location.pathname.split("/");
  const query = new URLSearchParams(location.search);
  const mailbox = { mailboxes: id, messages: query.get("mailbox") }[section] ?? "";
  return {
    section,
    mailbox: mailbox.toLowerCase(),
    message: section === "messages" ? id.toLowerCase() : "",
    search: query.get("q") ?? "",
  };
}

export function go(url, { replace = false } = {}) {
  const isHere = new URL(url, location.href).href === location.href;
  history[replace || isHere ? "replaceState" : "pushState"](null, "", url);
  routes.dispatchEvent(new Event("change"));
}

addEventListener("popstate", () => routes.dispatchEvent(new Event("change")));
addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='/']:not([target], [download])");
  if (!link || event.button || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  go(link.href);
});
