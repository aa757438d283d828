// Reading a job's parts by its token, which works with or without a key.

import { send } from "../shell/api.js";
import { tokenOf } from "../shell/routes.js";

export function fetchPart(job, part, format) {
  return send(`v1/jobs/${job.id}/${part}`, { parameters: { token: tokenOf(job), format } });
}

export async function readPart(job, part) {
  return (await fetchPart(job, part)).json();
}
