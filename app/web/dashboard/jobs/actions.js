// The buttons of a job, in its panel and in the list.

import { namesIn } from "../../common/outline.js";
import { hasEnded } from "../../common/verdict.js";
import { send } from "../shell/api.js";
import { editRoute } from "../shell/routes.js";
import { button, menu } from "../shell/widgets.js";
import { downloadsOf } from "./downloads.js";
import { KINDS, submitJob } from "./kinds.js";
import { readPart } from "./parts.js";
import { sharesOf } from "./sharing.js";

function cancel(job) {
  return send(`v1/jobs/${job.id}/cancel`, { method: "POST" });
}

/** Starts the same problem again from the job's last point. */
async function continueFrom(job) {
  const problem = await readPart(job, "problem");
  // The names in a start stay, since they may say what the variables are.
  const blanks = namesIn(problem.x0).map((name) => [name, null]);
  const x0 = blanks.length > 0 ? Object.fromEntries(blanks) : undefined;
  return submitJob(job.kind, { ...problem, x0, start_from: job.id });
}

async function remove(job, onDelete) {
  if (!confirm("Delete this job and its result for good?")) return;
  await send(`v1/jobs/${job.id}`, { method: "DELETE" });
  onDelete();
}

/** `onContinue` gets the new job. */
export function jobActions(job, { onContinue, onDelete }) {
  const { submitRoute, editView } = KINDS[job.kind];
  const resume = async () => onContinue(await continueFrom(job));
  return [
    !hasEnded(job) && button("Cancel", () => cancel(job), "danger"),
    job.result && submitRoute && button("Continue from here", resume),
    menu("Download", downloadsOf(job)),
    menu("More", [
      ...sharesOf(job),
      editView && ["Edit a copy", () => location.assign(editRoute(editView, job))],
      ["Delete…", () => remove(job, onDelete)],
    ]),
  ];
}
