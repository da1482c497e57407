/** A string becomes a text node. Nothing here parses markup, so users' text cannot become any. */
export type Child = Node | string | false | undefined;

type Attributes = Readonly<Record<string, string | number | undefined>>;

const lastDrawn = new Map<string, string>();

export function byId<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

/** @param name a tag and its classes, as in `span.badge.good` */
export function html(name: string, attributes: Attributes = {}, ...children: Child[]): HTMLElement {
  const [tag, ...classes] = name.split('.');
  return fill(document.createElement(tag), classes, attributes, children);
}

export function svg(name: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  const [tag, ...classes] = name.split('.');
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), classes, attributes, children);
}

export function text(name: string, ...children: Child[]): HTMLElement {
  return html(name, {}, ...children);
}

function fill<T extends Element>(element: T, classes: string[], attributes: Attributes, children: Child[]): T {
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(name, String(value));
  }
  element.append(...present(children));
  return element;
}

function present(children: Child[]): (Node | string)[] {
  return children.filter((child) => child !== false && child !== undefined);
}

/**
 * Draws a part of the page again if its data has changed. Elements with a `data-key` keep their focus, their scroll
 * position and whether they are open.
 */
export function redraw(id: string, data: unknown, draw: () => Child[]): void {
  const json = JSON.stringify(data);
  if (lastDrawn.get(id) === json) return;
  lastDrawn.set(id, json);
  const parent = byId(id);
  const keyed = () => [...parent.querySelectorAll<HTMLElement>('[data-key]')];
  const focusedKey = document.activeElement?.closest<HTMLElement>(`#${id} [data-key]`)?.dataset.key;
  const before = new Map(
    keyed().map((old) => [old.dataset.key, { top: old.scrollTop, open: old.hasAttribute('open') }]),
  );
  parent.replaceChildren(...present(draw()));
  for (const element of keyed().reverse()) {
    const state = before.get(element.dataset.key);
    if (state === undefined) continue;
    if (element instanceof HTMLDetailsElement) element.open = state.open;
    if (state.top > 0) element.scrollTop = state.top;
    if (element.dataset.key !== focusedKey) continue;
    const target = element instanceof HTMLDetailsElement ? element.querySelector('summary') : element;
    target?.focus({ preventScroll: true });
  }
}

/** A box that scrolls, by keyboard too. */
export function scroller(key: string, label: string, ...children: Child[]): HTMLElement {
  return html('div.scroller', { 'data-key': key, tabindex: 0, role: 'group', 'aria-label': label }, ...children);
}

/** For a panel whose data has not come. */
export function absent(problem: string | undefined): HTMLElement {
  return text('p.empty', problem === undefined ? 'Reading…' : 'This cannot be read just now.');
}
