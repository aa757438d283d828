// Reading a job's parts by its token, which works with or without a key.

import { request, send } from "../shell/api.js";
import { tokenOf } from "../shell/routes.js";

export function fetchPart(job, part, format) {
  return send(`v1/jobs/${job.id}/${part}`, { parameters: { token: tokenOf(job), format } });
}

export function readPart(job, part) {
  return request(`v1/jobs/${job.id}/${part}`, { parameters: { token: tokenOf(job) } });
}
