// Small controls that several views use.

import { h, setChildren } from "../../common/dom.js";
import { reporting } from "./notices.js";

export function button(label, action, className) {
  const attributes = { key: label, type: "button", class: className, onclick: reporting(action) };
  return h("button", attributes, label);
}

export function field(label, control) {
  return h("label", { class: "field" }, h("span", {}, label), control);
}

/** A one-line input that leaves names and numbers as they are typed. */
export function textInput(attributes) {
  return h("input", {
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    ...attributes,
  });
}

/** Options for a select, from [value, label] pairs. */
export function choices(pairs) {
  return pairs.map(([value, label = value]) => h("option", { key: value, value }, label));
}

/** Gives a select new options, and keeps its choice if that is still among them. */
export function setChoices(select, pairs) {
  const { value } = select;
  setChildren(select, choices(pairs));
  if (pairs.some(([choice]) => choice === value)) select.value = value;
}

export function disclosure(title, ...content) {
  return h("details", { class: "more" }, h("summary", {}, title), h("div", {}, content));
}

function placeMenu({ target: list }) {
  const { top, bottom, right } = list.previousElementSibling.getBoundingClientRect();
  list.style.setProperty("--right", `${right + scrollX}px`);
  list.style.top = `${scrollY + (bottom > 0.7 * innerHeight ? top : bottom)}px`;
  list.classList.toggle("upward", bottom > 0.7 * innerHeight);
}

/** A button that opens a list of [label, action] pairs. The browser closes it on Escape or a click. */
export function menu(label, items) {
  // After a redraw the list on the page is an earlier one than `list`.
  const choose = (action) => (event) => {
    event.target.closest(".menu").hidePopover();
    return action();
  };
  const entries = items.filter(Boolean).map(([text, action]) => button(text, choose(action)));
  const list = h("div", { class: "menu", popover: true, onbeforetoggle: placeMenu }, entries);
  const opener = h("button", { type: "button", class: "opener" }, label);
  opener.popoverTargetElement = list;
  return h("span", { key: label }, opener, list);
}

/** What a panel shows while it has nothing else. */
export function emptyState(title, ...lines) {
  const picture = h("img", { src: "static/empty.svg", alt: "" });
  const paragraphs = lines.map((line) => h("p", {}, line));
  return h("div", { class: "card empty" }, picture, h("h2", {}, title), paragraphs);
}
