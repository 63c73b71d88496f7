import { get, path, post, remove } from "../api.js";
import { badge, loader, notice, page, table } from "../blocks.js";
import { button, field, toast } from "../controls.js";
import { ask, showOnce } from "../dialogs.js";
import { el, fill } from "../dom.js";
import { shortTime } from "../format.js";

export function keysPage(session) {
  const body = el(".stack");
  const refresh = loader(body, async () => {
    const keys = (await get("/api/keys")).keys.toReversed().toSorted((a, b) => b.enabled - a.enabled);
    const isLast = keys.filter((key) => key.enabled).length === 1;
    fill(
      body,
      table(
        ["Name", "Key", "State", "Created", "Last used", ""],
        keys.map((key) => row(key, isLast)),
      ),
    );
  });

  function row(key, isLast) {
    const name = key.name || "Unnamed key";
    const options = { kind: "risky", name: `Revoke ${name}`, key: key.keyId };
    return [
      el("span.name", name),
      el("code", `${key.start}…`),
      el(
        ".badges",
        badge(key.enabled ? "active" : "revoked"),
        key.keyId === session.keyId && badge("this session"),
      ),
      shortTime(key.createdAt),
      key.lastRequest ? shortTime(key.lastRequest) : el("span.aside", "Never"),
      key.enabled &&
        el(
          ".actions",
          button("Revoke", () => revoke(key, name, isLast), options),
        ),
    ];
  }

  async function mint() {
    const name = el("input", { maxlength: 200, placeholder: "CI", autocomplete: "off" });
    const key = await ask({
      title: "New API key",
      content: field("Name", name, "Optional. It helps to know which key to revoke later."),
      confirm: "Create key",
      run: () => post("/api/keys", { name: name.value.trim() || null }),
    });
    if (!key) return;
    refresh();
    await showOnce("Your new key", key.apiKey, "key", "Clients read it from MAILRIG_API_KEY.");
  }

  async function revoke({ keyId }, name, isLast) {
    const revoked = await ask({
      title: "Revoke this key?",
      content: [
        el(
          "p",
          el("strong", name),
          " stops working at once, for everything that uses it. This cannot be undone.",
        ),
        keyId === session.keyId &&
          notice(
            "warn",
            "You signed in with this key, so you will be signed out.",
            isLast && " It is also the org's last one.",
          ),
      ],
      confirm: "Revoke key",
      isDangerous: true,
      run: () => remove(path`/api/keys/${keyId}`),
    });
    if (!revoked) return;
    toast("The key is revoked");
    await refresh();
  }

  refresh();
  const purpose = "A key opens everything in this org. Give each app and pipeline its own.";
  return page("API keys", purpose, button("New key", mint, { kind: "primary", symbol: "plus" }), body);
}
