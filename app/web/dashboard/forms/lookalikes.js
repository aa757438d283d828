// Points out a parameter that may be a slip for a column, as `time` is beside `Time (s)`.

import { h, setChildren } from "../../common/dom.js";
import { quoteName } from "./tokens.js";

const UNIT = /\s*[([].*/;

/** A name without its unit, its letter case and what parts its words. */
function stem(name) {
  return name.replace(UNIT, "").replace(/[\s_]/g, "").toLowerCase();
}

export class Lookalikes {
  element = h("div", { class: "lookalikes", role: "status" });

  show(parameters, columns) {
    const notes = parameters.map((name) => {
      const column = columns.find((candidate) => stem(candidate) === stem(name));
      if (!column) return null;
      return h("p", {}, `${name} is a parameter. For the column, write ${quoteName(column)}.`);
    });
    setChildren(this.element, notes);
  }
}
