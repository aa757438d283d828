// Minimizes a function that only this script knows, from its values alone.
const url = process.env.BOXNEWTON_URL ?? "http://127.0.0.1:8000";
const headers = { Authorization: `Bearer ${process.env.BOXNEWTON_API_KEY ?? ""}` };

async function call(path, body) {
  const method = body ? "POST" : "GET";
  const reply = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
  if (!reply.ok) throw new Error((await reply.json()).detail);
  return reply.json();
}

async function simulate([a, b]) {
  return (1 - a) ** 2 + 100 * (b - a * a) ** 2;
}

let job = await call("/v1/solve", { external: "value", x0: [-1.2, 1], upper: [0.5, null] });
while (!job.ended_at) {
  if (job.ask) {
    const f = await Promise.all(job.ask.points.map(simulate));
    job = await call(`/v1/jobs/${job.id}/tell`, { ask: job.ask.id, f });
  } else {
    job = await call(`/v1/jobs/${job.id}?wait=30`);
  }
}
console.log(JSON.stringify({ success: job.result.success, x: job.result.x }));
