// Draws a chart as SVG that needs no style sheet, so that it can be saved as it is.

import { svg } from "./dom.js";
import { INK, LETTER, bottomAxis, label, shortened } from "./labels.js";
import { scale } from "./scale.js";
import { quantity } from "./units.js";

/** @typedef {[x: number, y: number | null, interval: [number, number] | null]} Point */
/** @typedef {{ name: string, colour: string, marker: number, dashed: boolean, points: Point[] }} Series */
/** @typedef {{ label: string, from: number, to: number, number: number | null }} Mark */
/**
 * As `src/report/chart.rs` describes it.
 * @typedef {object} Chart
 * @property {string} title
 * @property {string} note
 * @property {"lines" | "curves" | "stack" | "bars" | "dots"} form
 * @property {import("./scale.js").Axis} x
 * @property {import("./scale.js").Axis} y
 * @property {Series[]} series
 * @property {Mark[]} marks
 * @property {number[]} limits
 * @property {number | null} floor
 */
/** @typedef {import("./labels.js").Place} Place */
/** @typedef {import("./labels.js").Box} Box */
/** @typedef {{ parts: SVGElement[], height: number, across?: Place }} Drawing */

const GRID = "#e4e8ec";
const LIMIT = { stroke: INK, "stroke-dasharray": "5 4" };
const DASHED = { "stroke-dasharray": "4 3", "stroke-linecap": "butt" };
const MARKERS = ["M-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0", "M-3-3h6v6h-6z", "M0-4.5l4 7.5h-8z", "M0-4l4 4-4 4-4-4z"];

/**
 * @param {Chart} chart
 * @param {number} width
 * @param {number} height Of a plot; rows take what they need.
 * @returns {{ picture: SVGElement, across?: Place }}
 */
export function draw(chart, width, height) {
  const drawing = ["bars", "dots"].includes(chart.form) ? rows(chart, width) : plot(chart, width, height);
  const frame = { width, height: drawing.height, viewBox: `0 0 ${width} ${drawing.height}` };
  const font = { "font-family": "Helvetica, Arial, sans-serif", "font-size": 12 };
  const picture = svg("svg", { ...frame, ...font, role: "img", "aria-label": chart.title }, ...drawing.parts);
  return { picture, across: drawing.across };
}

/**
 * @param {Chart} chart
 * @returns {number[]} Every value of y that the axis must reach.
 */
function extent(chart) {
  const points = chart.series.flatMap((series) => series.points);
  return [...points.flatMap(([, y, interval]) => (y === null ? [] : [y, ...(interval ?? [])])), ...chart.limits];
}

/**
 * @param {Series} series
 * @param {number} x
 * @param {number} y
 * @returns {SVGElement}
 */
function marker(series, x, y) {
  const shape = MARKERS[series.marker % MARKERS.length];
  return svg("path", { d: shape, fill: series.colour, transform: `translate(${x} ${y})` });
}

/**
 * @param {Chart} chart
 * @param {number} width
 * @returns {Drawing}
 */
function legend(chart, width) {
  let [x, y] = [0, 9];
  const parts = (chart.series.length > 1 ? chart.series : []).flatMap((series) => {
    const name = shortened(series.name, width - 24);
    const length = 30 + name.length * (LETTER - 0.5);
    if (x > 0 && x + length - 10 > width) [x, y] = [0, y + 17];
    const thickness = chart.form === "stack" && !series.dashed ? 10 : 2;
    const entry = [
      svg("path", { d: `M${x} ${y}h16`, stroke: series.colour, "stroke-width": thickness, ...(series.dashed ? DASHED : {}) }),
      ...(chart.form === "curves" ? [marker(series, x + 8, y)] : []),
      label(x + 21, y + 4, name, { "text-anchor": "start", fill: INK }),
    ];
    x += length;
    return entry;
  });
  return { parts, height: parts.length > 0 ? y + 9 : 0 };
}

/**
 * @param {Mark[]} marks
 * @param {Place} across
 * @param {Box} box
 * @returns {SVGElement[]}
 */
function marked(marks, across, box) {
  const sorted = marks.toSorted((a, b) => a.from - b.from);
  return sorted.map((mark, index) => {
    const [x, end] = [across(mark.from), across(mark.to)];
    const band = svg("rect", { x, y: box.top, width: end - x, height: box.bottom - box.top, fill: INK, opacity: 0.06 });
    const next = index + 1 < sorted.length ? across(sorted[index + 1].from) - 10 : box.right + 12;
    const words = label(x + (mark.number === null ? 0 : 10), box.top - 6, mark.label, {
      "text-anchor": "start",
      "font-size": 11,
    });
    const group = svg("g", {}, svg("title", {}, mark.label), band);
    if (x + 10 + mark.label.length * (LETTER - 1) <= next) group.append(words);
    if (mark.number === null) return group;
    group.append(
      svg("path", { d: `M${x} ${box.top - 3}V${box.bottom}`, stroke: INK, "stroke-dasharray": "2 3" }),
      svg("circle", { cx: x, cy: box.top - 10, r: 7, fill: INK }),
      label(x, box.top - 6.5, String(mark.number), { fill: "#fff", "font-size": 10 }),
    );
    return group;
  });
}

/**
 * @param {Series[]} all
 * @returns {Series[]} Each series on top of those before it.
 */
function stacked(all) {
  const sums = all[0].points.map(() => 0);
  return all.map((series) => ({
    ...series,
    points: series.points.map(([x, y], index) => [x, (sums[index] += y ?? 0), null]),
  }));
}

/**
 * @param {Series} series
 * @param {Chart} chart
 * @returns {Series} With no value under the chart's floor, and a name that says so if it had one.
 */
function floored(series, { floor, y: { unit } }) {
  if (floor === null || series.points.every(([, y]) => y === null || y >= floor)) return series;
  return {
    ...series,
    name: `${series.name}, cut off at ${quantity(floor, unit)}`,
    points: series.points.map(([x, y, interval]) => [x, y === null ? y : Math.max(y, floor), interval]),
  };
}

/**
 * @param {Chart["form"]} form
 * @param {Series} series
 * @param {Place} across
 * @param {Place} up
 * @returns {SVGElement}
 */
function trace(form, series, across, up) {
  const { points, colour } = series;
  const steps = points.map(([x, y], index) => {
    const pen = (points[index - 1]?.[1] ?? null) === null ? "M" : "L";
    // The step of no length shows a point that has a gap on both sides.
    return y === null ? "" : `${pen}${across(x).toFixed(1)} ${up(y).toFixed(1)}h0`;
  });
  const group = svg("g", { class: "series" });
  if (points.length === 0) return group;
  if (form === "stack" && !series.dashed) {
    group.append(svg("path", { d: `${steps.join("")}V${up(0)}H${across(points[0][0])}z`, fill: colour }));
    return group;
  }
  const pen = { fill: "none", stroke: colour, "stroke-linejoin": "round", "stroke-linecap": "round" };
  group.append(svg("path", { d: steps.join(""), ...pen, "stroke-width": 1.8, ...(series.dashed ? DASHED : {}) }));
  for (const [x, y, interval] of form === "curves" ? points : []) {
    const [low, high] = (interval ?? []).map(up);
    if (interval) group.append(svg("path", { d: `M${across(x) - 4} ${low}h8h-4V${high}h-4h8`, ...pen }));
    if (y !== null) group.append(marker(series, across(x), up(y)));
  }
  return group;
}

/**
 * @param {Chart} chart
 * @param {number} width
 * @param {number} height
 * @returns {Drawing}
 */
function plot(chart, width, height) {
  const all = chart.series.map((it) => floored(it, chart));
  const key = legend({ ...chart, series: all }, width);
  const isStack = chart.form === "stack";
  // The tallest area is drawn first, and the others over it.
  const areas = isStack ? stacked(all.filter((it) => !it.dashed)).reverse() : [];
  const series = [...areas, ...all.filter((it) => !isStack || it.dashed)];
  const values = extent({ ...chart, series });
  const y = scale(chart.y, isStack ? [0, ...values] : values, (height - 80) / 40, true);
  const left = 28 + LETTER * Math.max(...y.ticks.map(([, words]) => words.length));
  const box = { left, right: width - 12, top: key.height + (chart.marks.length > 0 ? 22 : 10), bottom: height - 38 };
  const x = scale(chart.x, series.flatMap((it) => it.points.map(([at]) => at)), (box.right - left) / 70, false);
  const inset = chart.form === "curves" ? 12 : 0;
  /** @type {Place} */
  const across = (value) => left + inset + x.at(value) * (box.right - left - 2 * inset);
  /** @type {Place} An interval that reaches zero ends at the foot of a logarithmic axis. */
  const up = (value) => box.bottom - (y.at(value) > 0 ? y.at(value) : 0) * (box.bottom - box.top);
  const foot = bottomAxis(x, across, box);
  const middle = (box.top + box.bottom) / 2;
  const parts = [
    ...key.parts,
    ...y.ticks.flatMap(([value, words]) => [
      svg("path", { d: `M${left} ${up(value)}H${box.right}`, stroke: GRID }),
      label(left - 6, up(value) + 4, words, { "text-anchor": "end" }),
    ]),
    label(0, 0, y.title, { transform: `translate(11 ${middle}) rotate(-90)` }),
    ...foot.parts,
    ...series.map((it) => trace(chart.form, it, across, up)),
    ...marked(chart.marks, across, box),
    ...chart.limits.map((limit) => svg("path", { d: `M${left} ${up(limit)}H${box.right}`, ...LIMIT })),
    ...(values.length === 0 ? [label((left + box.right) / 2, middle, "nothing measured")] : []),
  ];
  return { parts, height: foot.height, across };
}

/**
 * A row's name stands above its bar, where a long one has room on a narrow screen too.
 * @param {Chart} chart
 * @param {number} width
 * @returns {Drawing}
 */
function rows(chart, width) {
  const [series] = chart.series;
  const isBars = chart.form === "bars";
  const pitch = isBars ? 42 : 34;
  const box = { left: 14, right: width - 14, top: 0, bottom: pitch * series.points.length + 4 };
  const axis = scale(chart.y, isBars ? [0, ...extent(chart)] : extent(chart), width / 80, true);
  /** @type {Place} */
  const across = (value) => box.left + axis.at(value) * (box.right - box.left);
  const drawn = series.points.map(([, value, interval], row) => {
    const [top, name, figure] = [row * pitch, chart.x.ticks[row][1], quantity(value, chart.y.unit)];
    const y = top + (isBars ? 28 : 25);
    const words = shortened(name, box.right - box.left - figure.length * LETTER - 12);
    const range = interval?.map((end) => quantity(end, chart.y.unit)).join(" to ");
    const group = svg(
      "g",
      { class: "series" },
      svg("title", {}, `${name}: ${figure}${range ? ` (${range})` : ""}`),
      label(box.left, top + 14, words, { "text-anchor": "start", fill: INK }),
      label(box.right, top + 14, figure, { "text-anchor": "end", fill: INK, "font-weight": "bold" }),
      svg("path", { d: `M${box.left} ${y}H${box.right}`, stroke: isBars ? "#f1f3f5" : GRID, "stroke-width": isBars ? 16 : 1 }),
    );
    if (value === null) return group;
    const bar = { d: `M${across(0)} ${y}H${across(value)}`, stroke: series.colour, "stroke-width": 16 };
    // A pale bar lets its interval show.
    group.append(isBars ? svg("path", { ...bar, opacity: interval ? 0.4 : 1 }) : marker(series, across(value), y));
    const [low, high] = (interval ?? []).map(across);
    if (interval) group.append(svg("path", { d: `M${low} ${y - 4}v8v-4H${high}v-4v8`, fill: "none", stroke: INK }));
    return group;
  });
  // A limit is drawn row by row, so that it crosses no label.
  const dashes = series.points.flatMap((_, row) => chart.limits.map((it) => `M${across(it)} ${row * pitch + 18}v14`));
  const limits = svg("path", { d: dashes.join(""), ...LIMIT });
  const foot = bottomAxis(axis, across, box);
  return { parts: [...drawn, limits, ...foot.parts], height: foot.height };
}
