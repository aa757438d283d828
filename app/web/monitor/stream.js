// A job's events, resumed after any break.
//
// EventSource reconnects by itself after a dropped connection, but gives up for good on a proxy's
// 502 and never says why. So every error closes it, and each attempt first asks for the job itself,
// whose status tells a refusal from an outage.

export const EVENT_TYPES = ["state", "monit", "done"];
const FIRST_DELAY_MS = 300;
const LONGEST_DELAY_MS = 10_000;

const REFUSALS = {
  401: "This link has no valid token. Use the job’s whole links.events.",
  403: "The service does not let this page read the job.",
  404: "No such job. It may have been deleted or have expired, or the link is not whole.",
};
const BROKEN = "The connection broke. Trying again…";
const UNREACHABLE = `Cannot reach the service, or it does not allow ${location.origin}. Trying again…`;

export class JobStream {
  #url;
  #listener;
  #attempt = null;
  #timer;
  #lastId = null;
  #delay = FIRST_DELAY_MS;
  #isOver = false;

  /** `listener` has job(job), event(type, data) and trouble(message), which gets "" once all is well. */
  constructor(url, listener) {
    this.#url = url;
    this.#listener = listener;
  }

  async open() {
    if (this.#attempt || this.#isOver) return;
    clearTimeout(this.#timer);
    const { signal } = (this.#attempt = new AbortController());
    const { status, job } = await this.#fetchJob(signal);
    if (signal.aborted) return;
    if (job) this.#subscribe(job, signal);
    else if (status in REFUSALS) this.#finish(REFUSALS[status]);
    else this.#retry(status ? BROKEN : UNREACHABLE);
  }

  /** Frees the connection. `open` goes on from the last event. */
  close() {
    clearTimeout(this.#timer);
    this.#attempt?.abort();
    this.#attempt = null;
  }

  /** The status is absent when the browser gets no answer that this page may read. */
  async #fetchJob(signal) {
    const url = new URL(this.#url);
    url.pathname = url.pathname.replace(/\/events$/, "");
    try {
      const response = await fetch(url, { signal });
      return { status: response.status, job: response.ok && (await response.json()) };
    } catch {
      return {};
    }
  }

  #subscribe(job, signal) {
    this.#listener.job(job);
    const url = new URL(this.#url);
    if (this.#lastId) url.searchParams.set("last_event_id", this.#lastId);
    const source = new EventSource(url);
    for (const type of EVENT_TYPES) source.addEventListener(type, (event) => this.#receive(event));
    source.addEventListener("open", () => this.#listener.trouble(""));
    source.addEventListener("error", () => this.#retry(BROKEN));
    signal.addEventListener("abort", () => source.close());
  }

  #receive({ type, data, lastEventId }) {
    this.#lastId = lastEventId;
    this.#delay = FIRST_DELAY_MS;
    if (type === "done") this.#finish("");
    this.#listener.event(type, JSON.parse(data));
  }

  #finish(message) {
    this.#isOver = true;
    this.close();
    this.#listener.trouble(message);
  }

  #retry(message) {
    this.close();
    this.#listener.trouble(message);
    this.#timer = setTimeout(() => this.open(), this.#delay);
    this.#delay = Math.min(2 * this.#delay, LONGEST_DELAY_MS);
  }
}
