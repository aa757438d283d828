// <boxnewton-monitor src="EVENTS LINK">: a job's live plots and its report, on any page.

import { h } from "../common/dom.js";
import { resolveLink, serviceUrl } from "../common/service.js";
import { reportOf } from "../report/report.js";
import { Display } from "./display.js";
import { Run } from "./run.js";
import { JobStream } from "./stream.js";

const STYLESHEETS = [
  "vendor/uplot/uPlot.min.css",
  ...["shared", "controls", "monitor", "report"].map((name) => `styles/${name}.css`),
];

class Monitor extends HTMLElement {
  static observedAttributes = ["src"];
  #frame = h("div");
  #stream = null;

  constructor() {
    super();
    const link = (path) => h("link", { rel: "stylesheet", href: serviceUrl(`static/${path}`) });
    this.attachShadow({ mode: "open" }).append(...STYLESHEETS.map(link), this.#frame);
    // A framework may set the property before this class has loaded, which hides the accessor.
    if (Object.hasOwn(this, "src")) {
      const { src } = this;
      delete this.src;
      queueMicrotask(() => (this.src = src));
    }
  }

  get src() {
    return this.getAttribute("src") ?? "";
  }

  set src(link) {
    this.setAttribute("src", link ?? "");
  }

  attributeChangedCallback(_name, previous, link) {
    if (link === previous) return;
    this.#stream?.close();
    this.#stream = null;
    this.#frame.replaceChildren();
    if (link?.trim()) this.#follow(resolveLink(link.trim()));
  }

  connectedCallback() {
    document.addEventListener("visibilitychange", this.#connectWhileShown);
    this.#connectWhileShown();
  }

  disconnectedCallback() {
    document.removeEventListener("visibilitychange", this.#connectWhileShown);
    this.#connectWhileShown();
  }

  #follow(url) {
    const run = new Run();
    const display = new Display(run);
    this.#frame.append(display.element);
    this.#stream = new JobStream(url, {
      job: (job) => run.describe(job),
      trouble: (message) => display.showTrouble(message),
      event: (type, detail) => {
        run.record(type, detail);
        if (type === "done") display.showReport(reportOf(detail, url));
        display.refresh();
        this.dispatchEvent(new CustomEvent(type, { detail }));
      },
    });
    this.#connectWhileShown();
  }

  // A browser allows six connections to a host among all its tabs, so an unseen monitor holds none.
  #connectWhileShown = () => {
    if (this.isConnected && !document.hidden) this.#stream?.open();
    else this.#stream?.close();
  };
}

// A page may load embed.js from two services; the first definition serves both.
if (!customElements.get("boxnewton-monitor")) customElements.define("boxnewton-monitor", Monitor);
