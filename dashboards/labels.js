// The text of a chart, and the labels under a plot.

import { svg } from "./dom.js";

/** @typedef {(value: number) => number} Place From a value to a pixel. */
/** @typedef {{ left: number, right: number, top: number, bottom: number }} Box */

export const INK = "#1c2530";
const FAINT = "#566270";
/** A generous width for one character of a label. */
export const LETTER = 6.5;
/** Slanted labels: their angle, the most that one may be long, and the least room between two. */
const SLANT = { radians: (50 * Math.PI) / 180, longest: 150, apart: 13 };

/**
 * @param {number} x
 * @param {number} y
 * @param {string} words
 * @param {import("./dom.js").Attributes} more
 * @returns {SVGElement}
 */
export function label(x, y, words, more = {}) {
  return svg("text", { x, y, fill: FAINT, "text-anchor": "middle", ...more }, words);
}

/**
 * @param {string} words
 * @param {number} width
 * @returns {string}
 */
export function shortened(words, width) {
  const most = Math.max(4, Math.floor(width / (LETTER - 0.5)));
  return words.length > most ? `${words.slice(0, most - 1)}…` : words;
}

/**
 * The labels under a plot. Round numbers that would touch the one before are left out, since the rest imply them.
 * An axis's own labels cannot be guessed, so they are slanted instead.
 * @param {import("./scale.js").Scale} axis
 * @param {Place} across
 * @param {Box} box
 * @returns {{ parts: SVGElement[], height: number }} The height is that of the whole picture.
 */
export function bottomAxis(axis, across, box) {
  const level = levelLabels(axis.ticks, across, box);
  const { labels, depth } = axis.named && level.labels.length < axis.ticks.length ? slantedLabels(axis.ticks, across, box) : level;
  const ticks = labels.flatMap(([x, text]) => [svg("path", { d: `M${x} ${box.bottom}v4`, stroke: FAINT }), text]);
  const line = svg("path", { d: `M${box.left} ${box.bottom}H${box.right}`, stroke: FAINT });
  const title = label((box.left + box.right) / 2, box.bottom + depth + 17, axis.title);
  return { parts: [line, ...ticks, title], height: box.bottom + depth + 21 };
}

/**
 * @callback LayOut
 * @param {import("./scale.js").Tick[]} ticks
 * @param {Place} across
 * @param {Box} box
 * @returns {{ labels: [x: number, text: SVGElement][], depth: number }} Those that fit, and how far down they reach.
 */

/** @type {LayOut} */
function levelLabels(ticks, across, box) {
  /** @type {[number, SVGElement][]} */
  const labels = [];
  let taken = -Infinity;
  for (const [value, words] of ticks) {
    const half = (words.length * LETTER) / 2;
    const x = Math.max(half, Math.min(across(value), box.right + 12 - half));
    if (x - half < taken) continue;
    taken = x + half + 4;
    labels.push([across(value), label(x, box.bottom + 17, words)]);
  }
  return { labels, depth: 17 };
}

/** @type {LayOut} */
function slantedLabels(ticks, across, box) {
  /** @type {[number, SVGElement][]} */
  const labels = [];
  let taken = -Infinity;
  let longest = 0;
  for (const [value, words] of ticks) {
    const x = across(value);
    if (x < taken) continue;
    taken = x + SLANT.apart;
    const shown = shortened(words, Math.min(SLANT.longest, x / Math.cos(SLANT.radians)));
    const transform = `translate(${x + 4} ${box.bottom + 12}) rotate(${(-180 * SLANT.radians) / Math.PI})`;
    const text = label(0, 0, shown, { "text-anchor": "end", transform });
    if (shown !== words) text.append(svg("title", {}, words));
    labels.push([x, text]);
    longest = Math.max(longest, shown.length * LETTER);
  }
  return { labels, depth: Math.ceil(12 + longest * Math.sin(SLANT.radians)) };
}
