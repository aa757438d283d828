// Starts the dashboard, and shows the view that the address names.

import { applyTheme, switchTheme } from "../common/theme.js";
import "../monitor/element.js";
import { parseRoute } from "./shell/routes.js";
import { FitView } from "./views/fit.js";
import { JobView } from "./views/job.js";
import { JobsView } from "./views/jobs.js";
import { SolveView } from "./views/solve.js";

const main = document.querySelector("main");
// A view has a `title`, an `element`, and `enter(route, signal)`; the signal tells when it is left.
const views = { solve: new SolveView(), fit: new FitView(), jobs: new JobsView() };
let visit = new AbortController();

function markCurrentLink(name) {
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#/${name}` ? "page" : null;
  }
}

// Only the current view is in the document, so the monitors of the others close their streams.
function showRoute() {
  const route = parseRoute(location.hash);
  const name = Object.hasOwn(views, route.view) ? route.view : "solve";
  const view = name === "jobs" && route.id ? new JobView() : views[name];
  visit.abort();
  visit = new AbortController();
  document.title = `${view.title} · boxnewton`;
  markCurrentLink(name);
  main.replaceChildren(view.element);
  view.enter(route, visit.signal);
}

applyTheme();
document.querySelector("#theme-button").addEventListener("click", switchTheme);
window.addEventListener("hashchange", () => {
  showRoute();
  main.focus({ preventScroll: true });
  window.scrollTo(0, 0);
});
showRoute();
