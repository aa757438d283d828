// Submit a problem, watch its iterations, and fetch the result. Needs Node 20 and no packages.

const url = process.env.BOXNEWTON_URL ?? "http://127.0.0.1:8000";
const key = process.env.BOXNEWTON_API_KEY;

async function call(path, { headers, ...init } = {}) {
  const authorization = key && { Authorization: `Bearer ${key}` };
  const response = await fetch(url + path, { ...init, headers: { ...authorization, ...headers } });
  if (!response.ok) throw new Error(`HTTP ${response.status}: ${await response.text()}`);
  return response;
}

// Node 20 has no EventSource. An event is lines of "field: value", ended by an empty line.
async function* readEvents(response) {
  let rest = "";
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
    const blocks = (rest + text).split(/\r?\n\r?\n/);
    rest = blocks.pop();
    for (const block of blocks) {
      const fields = [...block.matchAll(/^(\w+): ([^\r\n]*)/gm)].map((match) => match.slice(1));
      const { id, event, data } = Object.fromEntries(fields);
      if (data) yield { id, name: event, data: JSON.parse(data) };
    }
  }
}

// A service that restarts closes its streams. Last-Event-ID resumes one with no gap.
async function* events(job) {
  let lastId = "0";
  while (true) {
    const response = await call(`/v1/jobs/${job.id}/events`, {
      headers: { "Last-Event-ID": lastId },
    });
    for await (const event of readEvents(response)) {
      yield event;
      if (event.name === "done") return;
      lastId = event.id;
    }
    await new Promise((resume) => setTimeout(resume, 3000));
  }
}

const submitted = await call("/v1/jobs", {
  method: "POST",
  headers: { "Content-Type": "application/json" },
  body: JSON.stringify({
    objective: "(1 - a)^2 + 100*(b - a^2)^2",
    variables: ["a", "b"],
    x0: [-1.2, 1],
    upper: [0.5, null],
  }),
});

for await (const { name, data } of events(await submitted.json())) {
  if (name === "monit") console.log(`iteration ${data.niter}: f = ${data.f}`);
  if (name === "done") {
    if (!data.result) throw new Error(data.error);
    const { success, x, f } = data.result;
    console.log(JSON.stringify({ success, x, f }));
  }
}
