// Numbers with their units.

/** @typedef {"count" | "share" | "seconds" | "milliseconds" | "bytes" | "rate"} Unit */
/** @typedef {[size: number, symbol: string]} Multiple */

/** @type {Record<Unit, Multiple[]>} */
const MULTIPLES = {
  count: [[1, ""], [1e6, "million"], [1e9, "billion"]],
  share: [[0.01, "%"]],
  seconds: [[1e-3, "ms"], [1, "s"], [60, "min"], [3600, "h"], [86400, "d"]],
  milliseconds: [[1, "ms"], [1e3, "s"]],
  bytes: [[1, "B"], [1e3, "kB"], [1e6, "MB"], [1e9, "GB"], [1e12, "TB"]],
  rate: [[1, "bit/s"], [1e3, "kbit/s"], [1e6, "Mbit/s"], [1e9, "Gbit/s"], [1e12, "Tbit/s"]],
};

/**
 * The largest multiple of which `amount` is at least `least`.
 * @param {Unit} unit
 * @param {number} amount
 * @param {number} least
 * @returns {Multiple}
 */
export function multiple(unit, amount, least) {
  return MULTIPLES[unit].findLast(([size]) => Math.abs(amount) >= least * size) ?? MULTIPLES[unit][0];
}

/**
 * @param {number} number
 * @param {number} most How many significant digits to keep; a whole number keeps all of its own.
 * @returns {string}
 */
export function digits(number, most) {
  const whole = Math.abs(number) >= 10 ** most;
  return (number + 0).toLocaleString("en", whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: most });
}

/**
 * @param {number | null} amount
 * @param {Unit} unit
 * @returns {string}
 */
export function quantity(amount, unit) {
  if (amount === null) return "-";
  const [size, symbol] = multiple(unit, amount, unit === "seconds" ? 3 : 1);
  // A share just under the whole must not read as 100%.
  const most = unit === "share" && amount > 0.99 ? 5 : 3;
  return `${digits(amount / size, most)}${unit === "share" ? "" : " "}${symbol}`.trim();
}

/**
 * @param {number} seconds
 * @returns {string} Such as 1:05:09.
 */
export function clock(seconds) {
  const [minutes, rest] = [(seconds / 60) % 60, seconds % 60].map((it) => String(Math.floor(it)).padStart(2, "0"));
  return `${Math.floor(seconds / 3600)}:${minutes}:${rest}`;
}
