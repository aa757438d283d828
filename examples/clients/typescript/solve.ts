// Solve with types generated from the API's description: npm ci && npm run build && npm start

import createClient from "openapi-fetch";
import type { components, operations, paths } from "./boxnewton.js";

type Problem = components["schemas"]["Problem"];
type Job = operations["getJob"]["responses"][200]["content"]["application/json"];

const key = process.env.BOXNEWTON_API_KEY;
const client = createClient<paths>({
  baseUrl: process.env.BOXNEWTON_URL ?? "http://127.0.0.1:8000",
  headers: key ? { Authorization: `Bearer ${key}` } : {},
});

async function submit(problem: Problem): Promise<Job> {
  const { data, error } = await client.POST("/v1/jobs", { body: problem });
  if (error) throw new Error(error.detail);
  return data;
}

async function ended(job: Job): Promise<Job> {
  while (job.ended_at === null) {
    const params = { path: { id: job.id }, query: { wait: 30 } };
    const { data, error } = await client.GET("/v1/jobs/{id}", { params });
    if (error) throw new Error(error.detail);
    job = data;
  }
  return job;
}

const { result, error } = await ended(
  await submit({
    objective: "(1 - a)^2 + 100*(b - a^2)^2",
    variables: ["a", "b"],
    x0: [-1.2, 1],
    upper: [0.5, null],
    options: { method: "auto" },
  }),
);
if (result === null) throw new Error(error ?? "The job has no result.");
console.log(JSON.stringify({ success: result.success, x: result.x, f: result.f }));
