// The dashboard's addresses. They live in the fragment, which no server or proxy sees or logs.

import { resolveLink } from "../../common/service.js";

/** "#/jobs/ID?token=…" as {view, id, parameters}. */
export function parseRoute(hash) {
  const [path, query] = hash.split("?");
  const [, view, id] = path.split("/");
  return { view, id, parameters: new URLSearchParams(query) };
}

export function tokenOf(job) {
  return resolveLink(job.links.events).searchParams.get("token");
}

/** A job's own page. Its token lets whoever has the link read this job, and no other. */
export function jobRoute(job) {
  return `#/jobs/${job.id}?${new URLSearchParams({ token: tokenOf(job) })}`;
}

export function editRoute(view, job) {
  return `#/${view}?from=${job.id}`;
}

/** Shows the current view afresh. */
export function reloadRoute() {
  window.dispatchEvent(new HashChangeEvent("hashchange"));
}
