// The table of sites, with each link's load drawn against its capacity.

import { html, svg } from "./dom.js";

/** @typedef {{ top: string, load: number[], capacity: (number | null)[], saturated: number[] }} LoadStrip */
/** @typedef {{ name: string, cells: string[], strips: LoadStrip[] }} SiteLine */
/**
 * As `src/report/sites.rs` describes it.
 * @typedef {{ columns: string[], bar_ends: number[], lines: SiteLine[], note: string }} Sites
 */

const LOAD_COLOUR = "#56b4e9";
const SATURATED_COLOUR = "#d55e00";
const CAPACITY_COLOUR = "#1c2530";

/**
 * @param {LoadStrip} strip
 * @param {number[]} ends
 * @returns {SVGElement}
 */
function drawLoad({ top, load, capacity, saturated }, ends) {
  const edges = [0, ...ends.map((end) => 100 * end)];
  /** @param {number[]} bars */
  const area = (bars) => bars.map((bar) => `M${edges[bar]} 100v${-load[bar]}H${edges[bar + 1]}V100z`).join("");
  const steps = capacity.map((height, bar) => {
    if (height === null) return "";
    const start = (capacity[bar - 1] ?? null) === null ? `M${edges[bar]} ` : "V";
    return `${start}${100 - height}H${edges[bar + 1]}`;
  });
  const pen = { fill: "none", stroke: CAPACITY_COLOUR, "stroke-dasharray": "3 2", "vector-effect": "non-scaling-stroke" };
  const frame = { viewBox: "0 0 100 100", preserveAspectRatio: "none", "shape-rendering": "crispEdges" };
  return svg(
    "svg",
    { ...frame, role: "img", "aria-label": `load over time, up to ${top}` },
    svg("path", { d: area([...load.keys()]), fill: LOAD_COLOUR }),
    svg("path", { d: area(saturated), fill: SATURATED_COLOUR }),
    svg("path", { d: steps.join(""), ...pen }),
  );
}

/** @returns {HTMLElement} */
function loadKey() {
  /** @type {(colour: string, words: string) => HTMLElement} */
  const entry = (colour, words) => html("span", {}, html("i", { class: "swatch", style: `background: ${colour}` }), words);
  return html(
    "p",
    { class: "note key" },
    entry(LOAD_COLOUR, "load"),
    entry(SATURATED_COLOUR, "saturated: a link is full, and viewers wait"),
    html("span", {}, "╌ capacity"),
    html("span", {}, "Time runs from left to right. The rate beside a strip is its height."),
  );
}

export class SitesTable {
  #head = html("tr");
  #body = html("tbody");
  #note = html("p", { class: "note" });
  /** @type {Map<string, HTMLElement>} Rows stay, since making a button again under the pointer would lose a click. */
  #rows = new Map();
  #names = "";
  #lastCell;

  /**
   * @param {Element} element
   * @param {(site: string) => HTMLElement} [lastCell] Makes what ends a site's row.
   */
  constructor(element, lastCell) {
    this.#lastCell = lastCell;
    const table = html("table", { class: "sites" }, html("thead", {}, this.#head), this.#body);
    element.append(html("h3", {}, "How full are the sites' links?"), loadKey(), this.#note, html("div", { class: "scrolls" }, table));
  }

  /** @param {Sites} sites */
  show({ columns, bar_ends: ends, lines, note }) {
    this.#note.textContent = note;
    const strips = ["into the site", "out of it"].map((words) => html("th", { class: "name", colspan: 2 }, words));
    this.#head.replaceChildren(...["site", ...columns].map((words) => html("th", {}, words)), ...strips);
    const rows = lines.map((line) => this.#fill(line, ends));
    const names = JSON.stringify(lines.map((line) => line.name));
    if (names !== this.#names) this.#body.replaceChildren(...rows);
    this.#names = names;
  }

  /**
   * @param {SiteLine} line
   * @param {number[]} ends
   * @returns {HTMLElement}
   */
  #fill({ name, cells, strips }, ends) {
    const row = this.#rows.get(name) ?? html("tr", {}, ...(this.#lastCell ? [this.#lastCell(name)] : []));
    this.#rows.set(name, row);
    for (const cell of [...row.children].slice(0, this.#lastCell ? -1 : undefined)) cell.remove();
    row.prepend(
      html("td", { title: name }, name),
      ...cells.map((words) => html("td", {}, words)),
      ...strips.flatMap((strip) => [html("td", { class: "load" }, drawLoad(strip, ends)), html("td", { class: "top" }, strip.top)]),
    );
    return row;
  }
}
