// A chart on a page: it follows the page's width, tells its values, and can be saved.

import { draw } from "./chart.js";
import { html } from "./dom.js";
import { quantity } from "./units.js";

/** @typedef {import("./chart.js").Chart} Chart */

/** A saved chart has the same size whatever the window's. */
const SAVED = { width: 560, height: 320 };

export class Figure {
  #holder = html("div", { class: "holder" });
  #tip = html("div", { class: "tip", hidden: "" });
  #chart;
  #height;
  /** @type {import("./chart.js").Place | undefined} */
  #across;

  /**
   * @param {Element} element
   * @param {Chart} chart
   * @param {number} height
   */
  constructor(element, chart, height) {
    this.#chart = chart;
    this.#height = height;
    const save = html("button", { class: "quiet", title: "Save this chart as SVG" }, "SVG");
    save.addEventListener("click", () => this.#save());
    const note = chart.note ? [html("p", { class: "note" }, chart.note)] : [];
    element.append(html("figcaption", {}, html("h3", {}, chart.title), save), ...note, this.#holder, this.#tip);
    this.#holder.addEventListener("pointermove", (event) => this.#tell(event));
    this.#holder.addEventListener("pointerleave", () => (this.#tip.hidden = true));
    addEventListener("resize", () => this.show(this.#chart));
  }

  /** @param {Chart} chart */
  show(chart) {
    const { picture, across } = draw(chart, Math.max(this.#holder.clientWidth, 200), this.#height);
    [this.#chart, this.#across] = [chart, across];
    this.#holder.replaceChildren(picture);
  }

  #save() {
    const text = new XMLSerializer().serializeToString(draw(this.#chart, SAVED.width, SAVED.height).picture);
    const name = this.#chart.title.toLowerCase().match(/[a-z0-9]+/g)?.join("-") ?? "chart";
    html("a", { href: `data:image/svg+xml,${encodeURIComponent(text)}`, download: `${name}.svg` }).click();
  }

  /**
   * Shows the values nearest to the pointer.
   * @param {PointerEvent} event
   */
  #tell(event) {
    const [across, { x, y, series }] = [this.#across, this.#chart];
    const places = series.flatMap((it) => it.points.map(([at]) => at));
    if (!across || places.length === 0) return;
    const pointer = event.clientX - this.#holder.getBoundingClientRect().left;
    const at = places.reduce((a, b) => (Math.abs(across(a) - pointer) <= Math.abs(across(b) - pointer) ? a : b));
    const lines = series.flatMap(({ name, colour, points }) => {
      const point = points.find(([place]) => place === at);
      if (!point) return [];
      const range = point[2]?.map((end) => quantity(end, y.unit)).join(" to ");
      const words = `${name}: ${quantity(point[1], y.unit)}${range ? ` (${range})` : ""}`;
      return [html("div", {}, html("i", { class: "swatch", style: `background: ${colour}` }), words)];
    });
    const place = x.ticks.find(([value]) => value === at)?.[1] ?? quantity(at, x.unit);
    this.#tip.replaceChildren(html("b", {}, `${x.label}: ${place}`), ...lines);
    this.#tip.classList.toggle("left", pointer > this.#holder.clientWidth / 2);
    this.#tip.hidden = false;
  }
}
