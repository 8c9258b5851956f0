// The picture of the swarm: a dot for each peer around the servers, and a line for each transfer.

import { html } from "./dom.js";

/** @typedef {"offline" | "idle" | "watching" | "stalled"} State */
/** @typedef {{ stride: number, states: State[], cut_off: number[], transfers: [number, number][] }} Picture */
/** @typedef {{ peers: number, servers: [role: string, online: boolean][], picture: Picture }} Scene */
/** @typedef {[x: number, y: number]} Spot */

/** As in `src/report/chart.rs`, where they mean the same. */
export const COLOURS = {
  watching: "#56b4e9",
  idle: "#aab3bc",
  stalled: "#d55e00",
  offline: "#e4e8ec",
  own: "#009e73",
  peers: "#0072b2",
  origin: "#e69f00",
  plain: "#3d4752",
};
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
/** The share of the disc that is left to the servers. */
const CLEARING = 0.06;
/** With more servers than this, names would cover the peers, so edges become dots in a ring. */
const MOST_NAMED = 6;

/** @returns {HTMLElement[]} What the dots and lines mean. */
export function pictureKey() {
  const entries = [
    ["watching", `background: ${COLOURS.watching}`],
    ["idle", `background: ${COLOURS.idle}`],
    ["stalled", `background: ${COLOURS.stalled}; border-radius: 0`],
    ["offline", `background: ${COLOURS.offline}`],
    ["cut off", `border: 1.5px solid ${COLOURS.plain}`],
    ["from a peer", `background: ${COLOURS.peers}; height: 2px; width: 14px; vertical-align: middle`],
    ["from a server", `background: ${COLOURS.origin}; height: 2px; width: 14px; vertical-align: middle`],
  ];
  return entries.map(([words, style]) => html("span", {}, html("i", { class: "swatch", style }), words));
}

export class SwarmPicture {
  #canvas;
  /** @type {Spot[]} */
  #spots = [];
  #stride = 1;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {(peer: number) => void} choose
   */
  constructor(canvas, choose) {
    this.#canvas = canvas;
    canvas.addEventListener("click", ({ offsetX, offsetY }) => {
      const distances = this.#spots.map(([x, y]) => Math.hypot(x - offsetX, y - offsetY));
      if (distances.length > 0) choose(distances.indexOf(Math.min(...distances)) * this.#stride);
    });
  }

  /**
   * @param {Scene} scene
   * @param {number | undefined} chosen
   */
  show({ peers, servers, picture }, chosen) {
    const size = this.#canvas.clientWidth;
    this.#canvas.width = this.#canvas.height = size * devicePixelRatio;
    const pen = this.#canvas.getContext("2d");
    if (!pen) return;
    pen.scale(devicePixelRatio, devicePixelRatio);
    const [middle, dots] = [size / 2, picture.states.length];
    const radius = Math.min(6, (0.2 * size) / Math.sqrt(dots));
    // A sunflower's seeds fill a disc evenly, whatever their number.
    this.#spots = picture.states.map((_, index) => {
      const distance = (middle - 12) * Math.sqrt(CLEARING + ((1 - CLEARING) * (index + 0.5)) / dots);
      return [middle + distance * Math.cos(index * GOLDEN_ANGLE), middle + distance * Math.sin(index * GOLDEN_ANGLE)];
    });
    this.#stride = picture.stride;
    const roles = servers.map(([role]) => role);
    const ring = servers.length > MOST_NAMED ? roles.filter((role) => role.startsWith("edges.")) : [];
    const named = roles.filter((role) => !ring.includes(role));
    /** @type {Spot[]} */
    const serverSpots = roles.map((role) => {
      if (named.includes(role)) return [middle, middle + 22 * (named.indexOf(role) - (named.length - 1) / 2)];
      const angle = (2 * Math.PI * ring.indexOf(role)) / ring.length;
      const distance = (middle - 12) * Math.sqrt(CLEARING) - 4;
      return [middle + distance * Math.cos(angle), middle + distance * Math.sin(angle)];
    });
    /** @type {(node: number) => Spot} */
    const spot = (node) => (node < peers ? this.#spots[Math.floor(node / picture.stride)] : serverSpots[node - peers]);

    for (const [from, to] of picture.transfers) {
      const isChosen = from === chosen || to === chosen;
      pen.strokeStyle = from >= peers ? COLOURS.origin : COLOURS.peers;
      [pen.globalAlpha, pen.lineWidth] = isChosen ? [1, 2] : [from < peers ? 0.35 : 0.8, 1];
      arc(pen, spot(from), spot(to));
    }
    pen.globalAlpha = 1;
    picture.states.forEach((state, index) => {
      const [x, y] = this.#spots[index];
      pen.fillStyle = COLOURS[state];
      if (state === "stalled") pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
      else pen.fill(circle([x, y], radius));
    });
    [pen.strokeStyle, pen.lineWidth] = [COLOURS.plain, 1.2];
    for (const index of picture.cut_off) pen.stroke(circle(this.#spots[index], radius * 1.5 + 1));
    pen.lineWidth = 2.5;
    if (chosen !== undefined && chosen < peers) pen.stroke(circle(spot(chosen), radius + 5));
    servers.forEach(([role, online], index) => {
      if (named.includes(role)) return badgeServer(pen, serverSpots[index], role, online);
      pen.fillStyle = online ? COLOURS.origin : COLOURS.offline;
      pen.fill(circle(serverSpots[index], 5));
    });
  }
}

/**
 * @param {Spot} centre
 * @param {number} radius
 * @returns {Path2D}
 */
function circle([x, y], radius) {
  const path = new Path2D();
  path.arc(x, y, radius, 0, 2 * Math.PI);
  return path;
}

/**
 * It bends, so that two peers that send to each other have two lines.
 * @param {CanvasRenderingContext2D} pen
 * @param {Spot} from
 * @param {Spot} to
 */
function arc(pen, [x, y], [toX, toY]) {
  pen.beginPath();
  pen.moveTo(x, y);
  pen.quadraticCurveTo((x + toX) / 2 + (toY - y) / 7, (y + toY) / 2 - (toX - x) / 7, toX, toY);
  pen.stroke();
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Spot} centre
 * @param {string} role
 * @param {boolean} online
 */
function badgeServer(pen, [x, y], role, online) {
  const words = online ? role : `${role} ✗`;
  [pen.font, pen.textAlign, pen.textBaseline] = ["bold 11px Helvetica, Arial, sans-serif", "center", "middle"];
  const width = pen.measureText(words).width + 14;
  const sendsVideo = role === "origin" || role.startsWith("edges.");
  pen.fillStyle = online ? (sendsVideo ? COLOURS.origin : COLOURS.plain) : COLOURS.offline;
  pen.beginPath();
  pen.roundRect(x - width / 2, y - 9, width, 18, 9);
  pen.fill();
  pen.fillStyle = online && !sendsVideo ? "#fff" : "#1c2530";
  pen.fillText(words, x, y + 0.5);
}
