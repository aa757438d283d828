// Requests to the service.

import { untilReleased } from "../../common/pacing.js";
import { serviceUrl } from "../../common/service.js";
import { askForKey, storedKey } from "./key.js";

/** A refusal, by the service or by a form. `errors` are {field, message, line?, column?}. */
export class Refusal extends Error {
  constructor(errors, status = null) {
    super(errors.map((error) => error.message).join(" "));
    this.errors = errors;
    this.status = status;
  }
}

async function refusalOf(response) {
  // A proxy's own error page is not JSON.
  const problem = await response.json().catch(() => ({}));
  const message = problem.detail ?? `The service answered with status ${response.status}.`;
  return new Refusal(problem.errors?.length ? problem.errors : [{ message }], response.status);
}

async function sendOnce(path, { method, body, parameters, signal }) {
  const isJson = body && !(body instanceof FormData);
  const headers = isJson ? { "Content-Type": "application/json" } : {};
  if (storedKey() && !parameters?.token) headers.Authorization = `Bearer ${storedKey()}`;
  try {
    return await fetch(serviceUrl(path, parameters), {
      method: method ?? (body ? "POST" : "GET"),
      body: isJson ? JSON.stringify(body) : body,
      headers,
      signal,
    });
  } catch (error) {
    if (signal?.aborted) throw error;
    throw new Refusal([{ message: "Cannot reach the service. Is it running?" }]);
  }
}

/**
 * The response, or a Refusal. A 401 asks the user for a key and tries again, unless the request is
 * `optional` or relies on a job's token.
 */
export async function send(path, options = {}) {
  for (;;) {
    const response = await sendOnce(path, options);
    if (response.ok) return response;
    const refusal = await refusalOf(response);
    if (response.status !== 401 || options.optional || options.parameters?.token) throw refusal;
    const reason = storedKey() ? "The service refused that key." : "This service needs an API key.";
    if (!(await askForKey(reason))) throw refusal;
  }
}

/** The answer's JSON. An answer or a refusal leads to a redraw, so it waits for a click under way. */
export async function request(path, options) {
  try {
    return await (await send(path, options)).json();
  } finally {
    await untilReleased();
    options?.signal?.throwIfAborted();
  }
}

export function inferVariables(body, options) {
  return request("v1/variables", { ...options, body });
}

export async function listModels() {
  return (await request("v1/models")).items;
}
