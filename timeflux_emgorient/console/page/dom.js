// Names come from users and from the network, so they only ever reach the page as text.

export const $ = (id) => document.getElementById(id);

export function setText(id, text) {
  // Unchanged text is left alone, or screen readers would repeat it with every frame.
  if ($(id).textContent !== text) $(id).textContent = text;
}

export function html(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
