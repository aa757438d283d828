// A titled uPlot that follows its box's size and the colour scheme.

import { h, setChildren } from "../common/dom.js";
import uPlot from "../vendor/uplot/uPlot.min.js";

const FONT_SIZE = 11;
const CHARACTER_WIDTH = 6.8;
const TICK_SPACING = { x: 90, y: 38 };
const MOST_DOTS_ON_A_LINE = 60;
const UNIT_SCALE = { time: false, auto: false, range: [0, 1] };

export class Chart {
  #box = h("div", { class: "chart-box", role: "img" });
  #caption = h("figcaption");
  #swatch = h("span", { class: "chart-swatch" });
  #options;
  #plot = null;
  #content = null;

  /**
   * Each of `series` is {color, style}: the name of a colour token, and "line", "trace" (a line with
   * dots while they are few), "dashes" or "dots". `paint(canvas)` draws more; `onHover(index)` is
   * told which point the pointer is near, or null.
   */
  constructor({ name, series, paint, onHover }) {
    this.#options = { series, paint, onHover };
    this.element = h("figure", { class: `chart ${name}` }, this.#caption, this.#box, this.#swatch);
    new ResizeObserver(() => this.#resize()).observe(this.#box);
    // The swatch's colour has a transition, whose end is the only sign of an inherited scheme changing.
    this.#swatch.addEventListener("transitionend", () => this.#rebuild());
  }

  setTitle(title, note = "") {
    setChildren(this.#caption, h("strong", {}, title), " ", h("span", {}, note));
    this.#box.setAttribute("aria-label", `Plot: ${title} ${note}`);
  }

  /** Shows `columns`: ascending x values, then the y values of each series. */
  show(xAxis, yAxis, [xs, ...series]) {
    const data = [xs.map(xAxis.place), ...series.map((ys) => ys.map(yAxis.place))];
    this.#content = { x: xAxis, y: yAxis, data };
    if (!this.#plot) return this.#rebuild();
    this.#plot.setData(data);
    // To uPlot the scales never change, so it must be told to ask for the ticks again.
    this.#plot.redraw(true, true);
  }

  #size() {
    return { width: this.#box.clientWidth, height: this.#box.clientHeight };
  }

  #resize() {
    if (this.#plot && this.#size().width) this.#plot.setSize(this.#size());
    else this.#rebuild();
  }

  // A chart that has left the page has no width, and so lets go of uPlot's listeners on the window.
  #rebuild() {
    this.#plot?.destroy();
    this.#plot = null;
    if (!this.#content || !this.#size().width) return;
    const { series, paint, onHover } = this.#options;
    const options = {
      ...this.#size(),
      padding: [8, 14, 0, 0],
      legend: { show: false },
      cursor: { show: Boolean(onHover), y: false, drag: { x: false } },
      scales: { x: UNIT_SCALE, y: UNIT_SCALE },
      axes: [this.#axis("x"), this.#axis("y")],
      series: [{}, ...series.map((one) => this.#series(one))],
      hooks: {
        draw: paint ? [(plot) => this.#paint(plot)] : [],
        setCursor: onHover ? [(plot) => onHover(plot.cursor.idx)] : [],
      },
    };
    this.#plot = new uPlot(options, this.#content.data, this.#box);
  }

  /** A canvas cannot read `var()` or `light-dark()`, so an element resolves the token. */
  #color(token) {
    this.#swatch.style.backgroundColor = `var(--${token})`;
    return getComputedStyle(this.#swatch).backgroundColor;
  }

  #axis(key) {
    const ticks = (plot) => {
      const length = key === "x" ? plot.width : plot.height;
      return this.#content[key].ticks(Math.max(3, Math.floor(length / TICK_SPACING[key]) - 1));
    };
    const labelWidth = (_, labels) =>
      12 + CHARACTER_WIDTH * Math.max(5, ...(labels ?? []).map((label) => label.length));
    return {
      splits: (plot) => ticks(plot).map((tick) => tick.at),
      values: (plot) => ticks(plot).map((tick) => tick.label),
      size: key === "x" ? 26 : labelWidth,
      font: `${FONT_SIZE}px ${getComputedStyle(this.#box).fontFamily}`,
      stroke: this.#color("muted"),
      grid: { stroke: this.#color("grid"), width: 1 },
      ticks: { show: false },
    };
  }

  #series({ color, style }) {
    const stroke = this.#color(color);
    const hasDots = (plot) =>
      style === "dots" || (style === "trace" && plot.data[0].length <= MOST_DOTS_ON_A_LINE);
    return {
      stroke,
      width: style === "dashes" ? 1 : 2,
      spanGaps: true,
      pxAlign: false,
      points: { show: hasDots, size: 5, fill: stroke },
      ...(style === "dashes" && { dash: [4, 4], spanGaps: false }),
      ...(style === "dots" && { paths: () => null }),
    };
  }

  #paint({ ctx: context, bbox: { left, top, width, height } }) {
    const { x, y } = this.#content;
    context.save();
    context.beginPath();
    context.rect(left, top, width, height);
    context.clip();
    this.#options.paint({
      context,
      scale: uPlot.pxRatio,
      color: (token) => this.#color(token),
      toPixel: ([a, b]) => [left + width * x.place(a), top + height * (1 - y.place(b))],
    });
    context.restore();
  }
}
