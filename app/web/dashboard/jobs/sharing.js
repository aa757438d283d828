// A job as text to paste elsewhere. None of it ever holds the API key.

import { h } from "../../common/dom.js";
import { resolveLink, serviceUrl } from "../../common/service.js";
import { copy } from "../shell/clipboard.js";
import { storedKey } from "../shell/key.js";
import { jobRoute } from "../shell/routes.js";
import { KINDS } from "./kinds.js";
import { readPart } from "./parts.js";

function shellQuote(text) {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** One line of ASCII, so that no terminal or locale can read anything into a user's text. */
function asciiJson(value) {
  const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value).replace(/[^ -~]/g, escape);
}

// A shell expands nothing in a quoted here-document, and sets it no limit as it does an argument.
function curlCommand(job, problem) {
  const url = serviceUrl(KINDS[job.kind].solveRoute);
  const lines = [
    `curl -sS ${shellQuote(url.href)}`,
    "-H 'Content-Type: application/json'",
    storedKey() && '-H "Authorization: Bearer $BOXNEWTON_API_KEY"',
    "--data-binary @- <<'JSON'",
  ];
  return `${lines.filter(Boolean).join(" \\\n  ")}\n${asciiJson(problem)}\nJSON\n`;
}

function embedCode(job) {
  const script = h("script", { src: serviceUrl("embed.js") });
  const monitor = h("boxnewton-monitor", { src: resolveLink(job.links.events) });
  return `${script.outerHTML}\n${monitor.outerHTML}\n`;
}

/** [label, action] for each way to share a job. */
export function sharesOf(job) {
  const link = serviceUrl(jobRoute(job)).href;
  const curl = async () =>
    copy(curlCommand(job, await readPart(job, "problem")), "Command copied.");
  return [
    ["Copy link", () => copy(link, "Link copied. Whoever has it can read this job.")],
    ["Copy as curl", curl],
    ["Copy embed code", () => copy(embedCode(job), "Embed code copied.")],
  ];
}
