// An axis's range and ticks.

import { digits, multiple, quantity } from "./units.js";

/** @typedef {[value: number, label: string]} Tick */
/**
 * @typedef {object} Axis
 * @property {string} label
 * @property {import("./units.js").Unit} unit
 * @property {boolean} log
 * @property {number[]} reaches
 * @property {Tick[]} ticks
 */
/**
 * @typedef {object} Scale
 * @property {(value: number) => number} at From 0 at one end to 1 at the other.
 * @property {Tick[]} ticks
 * @property {string} title
 * @property {boolean} [named] Whether the ticks are the axis's own, and not round numbers.
 */

/**
 * @param {Axis} axis
 * @param {number[]} values
 * @param {number} room About how many ticks fit.
 * @param {boolean} widen Whether both ends move out to a tick.
 * @returns {Scale}
 */
export function scale(axis, values, room, widen) {
  const all = [...values, ...axis.reaches].filter((value) => !axis.log || value > 0);
  let [low, high] = all.length > 0 ? [Math.min(...all), Math.max(...all)] : [1, 1];
  if (high - low <= 1e-9 * Math.abs(high)) [low, high] = high > 0 ? [axis.log ? high / 2 : 0, high] : [low, low + 1];
  const warp = axis.log ? Math.log : Number;
  const at = (/** @type {number} */ value) => (warp(value) - warp(low)) / (warp(high) - warp(low));
  if (axis.ticks.length > 0) return { at, ticks: axis.ticks, title: axis.label, named: true };
  if (axis.log) return { at, ticks: logTicks(axis, low, high, room), title: `${axis.label} (log scale)` };

  const [size, symbol] = multiple(axis.unit, Math.max(-low, high), 3);
  const rough = (high - low) / size / room;
  const power = 10 ** Math.floor(Math.log10(rough));
  // Minutes and seconds read well in thirties.
  const factors = axis.unit === "seconds" && power === 10 ? [1, 2, 3, 6] : [1, 2, 5];
  const step = size * power * (factors.find((factor) => factor * power >= rough * 0.8) ?? 10);
  if (widen) [low, high] = [Math.floor(low / step + 1e-9) * step, Math.ceil(high / step - 1e-9) * step];
  const [first, last] = [Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9)];
  const steps = Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
  return {
    at,
    ticks: steps.map((value) => [value, digits(value / size, 10)]),
    title: symbol ? `${axis.label} (${symbol})` : axis.label,
  };
}

/**
 * @param {Axis} axis
 * @param {number} low
 * @param {number} high
 * @param {number} room
 * @returns {Tick[]}
 */
function logTicks(axis, low, high, room) {
  const factors = 3 * Math.log10(high / low) <= room + 3 ? [1, 2, 5] : [1];
  const values = [];
  for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power += 1) {
    values.push(...factors.map((factor) => factor * 10 ** power));
  }
  return values.filter((value) => low <= value && value <= high).map((value) => [value, quantity(value, axis.unit)]);
}
