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
