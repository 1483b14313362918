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

const rendered = new Map();

/** Rebuilds an element's children, but only if what they show has changed. Returns whether it did. */
export function render(id, shown, build) {
  const key = JSON.stringify(shown);
  if (rendered.get(id) === key) return false;
  rendered.set(id, key);
  const focused = $(id).contains(document.activeElement) && document.activeElement;
  $(id).replaceChildren(...build().filter(Boolean));
  // A keyboard user carries on from the same control, or else from the instruction.
  if (focused) ((focused.id && $(focused.id)) || $("headline")).focus({ preventScroll: true });
  return true;
}

/** A form's fields by name: numbers, ticks and text. */
export function valuesOf(form) {
  const value = (field) => ({ number: +field.value, checkbox: field.checked })[field.type] ?? field.value;
  return Object.fromEntries([...form.elements].filter((field) => field.name).map((field) => [field.name, value(field)]));
}

export function onSubmit(form, handle) {
  form.onsubmit = (event) => {
    event.preventDefault();
    handle(valuesOf(form));
  };
}

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const dayOf = (time) => new Date(time).toLocaleDateString("en-GB", { day: "numeric", month: "short" });
