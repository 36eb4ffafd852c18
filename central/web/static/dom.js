// Building elements. Strings always become text, never markup.

export const find = (selector) => document.querySelector(selector);

export function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function shape(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export const cell = (className, ...children) => element("td", { class: className }, ...children);

export const badge = (tone, text, title = "") => element("span", { class: `badge ${tone}`, title }, text);

// Leaves equal children alone, so that a refresh keeps the focus and any selected text.
export function show(parent, children) {
  children.forEach((child, index) => {
    const present = parent.children[index];
    if (!present) parent.append(child);
    else if (!present.isEqualNode(child)) present.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastElementChild.remove();
}

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const facts = (pairs) => pairs.map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value)));

export const eventLink = (id, ...children) => element("a", { href: `#${encodeURIComponent(id)}` }, ...children);

export const stationAddress = (id) => `#station/${encodeURIComponent(id)}`;

// Calls back when a node's width changes, and not when the callback itself changes its height.
export function onWidthChange(node, callback) {
  let width = node.clientWidth;
  new ResizeObserver(() => {
    if (node.clientWidth !== width && (width = node.clientWidth)) requestAnimationFrame(callback);
  }).observe(node);
}
