// Building the DOM. Strings become text nodes, so that nothing a mail says is ever parsed as markup.

/** `el("a.button", {href, onclick}, "text", node, [more])`. Null, false and undefined are left out. */
export function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag || "div");
  node.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else set(node, name, value);
  }
  return fill(node, children);
}

export function set(node, name, value) {
  if (value === false || value == null) node.removeAttribute(name);
  else node.setAttribute(name, value === true ? "" : value);
}

/** Replaces a node's children. The focus moves to the new control with the same `data-key`. */
export function fill(node, ...children) {
  const focused = node.contains(document.activeElement) && document.activeElement;
  const fragment = document.createDocumentFragment();
  for (const child of children.flat(Infinity)) {
    if (child != null && child !== false && child !== "") fragment.append(child);
  }
  node.replaceChildren(fragment);
  if (focused) refocus(focused);
  return node;
}

export function refocus(control) {
  const key = CSS.escape(control.dataset.key ?? "");
  const target = control.isConnected ? control : document.querySelector(`[data-key="${key}"]`);
  (target ?? document.querySelector("main"))?.focus({ preventScroll: true });
}

/** Wraps a render so that it is skipped for the data it last had, which spares a selection in the text. */
export function whenChanged(render) {
  let shown;
  return (data) => {
    const next = JSON.stringify(data);
    if (next !== shown) render(data);
    shown = next;
  };
}
