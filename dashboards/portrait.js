// What a click on a peer shows.

import { html, svg } from "./dom.js";
import { COLOURS } from "./swarm.js";
import { clock, quantity } from "./units.js";

/**
 * As `src/run/portrait.rs` describes it.
 * @typedef {object} Portrait
 * @property {number} id
 * @property {string} group
 * @property {import("./swarm.js").State} state
 * @property {boolean} cut_off
 * @property {string} uplink
 * @property {string} downlink
 * @property {{ title: string, state: string, played: number, blocks: number, awaited: number }[]} views
 * @property {number[]} providers
 * @property {number} cached_blocks
 * @property {number} cached_titles
 * @property {number} fill
 * @property {{ title: string, held: number, blocks: number, runs: [number, number][] }[]} holdings
 * @property {{ time_s: number, sent: boolean, other: number, kind: string }[]} messages
 */

/**
 * A title from its first block to its last, with some of it coloured.
 * @param {string} title
 * @param {string} words
 * @param {number} blocks
 * @param {[number, number][]} runs
 * @param {string} fill
 * @returns {HTMLElement}
 */
function strip(title, words, blocks, runs, fill) {
  const parts = runs.map(([x, end]) => svg("rect", { x, width: end - x, height: 1, fill }));
  const bar = svg("svg", { viewBox: `0 0 ${blocks} 1`, preserveAspectRatio: "none" }, ...parts);
  return html("div", { class: "strip" }, html("span", {}, title), html("span", { class: "note" }, words), bar);
}

/**
 * @param {string} heading
 * @param {string} note
 * @param {HTMLElement[]} content
 * @returns {HTMLElement}
 */
function column(heading, note, content) {
  return html("div", {}, html("h4", {}, heading), html("p", { class: "note" }, note), ...content);
}

/**
 * @param {Portrait} peer
 * @param {import("./swarm.js").Scene} scene
 * @returns {HTMLElement[]}
 */
export function portray(peer, { peers, servers }) {
  const name = (/** @type {number} */ node) => servers[node - peers]?.[0] ?? `peer ${node}`;
  const views = peer.views.map(({ title, state, played, blocks, awaited }) => {
    const colour = state === "stalled" ? COLOURS.stalled : COLOURS.watching;
    return strip(title, `${state}, block ${played} of ${blocks}, ${awaited} awaited`, blocks, [[0, played]], colour);
  });
  const holdings = peer.holdings.map((it) => strip(it.title, `${it.held} of ${it.blocks}`, it.blocks, it.runs, COLOURS.own));
  const messages = peer.messages.map(({ time_s: time, sent, other, kind }) => {
    const millis = String(Math.floor(time * 1e3) % 1e3).padStart(3, "0");
    const cells = [`${clock(time)}.${millis}`, kind, `${sent ? "to" : "from"} ${name(other)}`];
    return html("tr", {}, ...cells.map((words) => html("td", { class: "name" }, words)));
  });
  const providers = peer.providers.map(name).join(", ");
  const cached = `${quantity(peer.fill, "share")} full. Blocks: ${peer.cached_blocks}. Titles: ${peer.cached_titles}.`;
  const about = `${peer.state}${peer.cut_off ? ", cut off" : ""}; uplink ${peer.uplink}, downlink ${peer.downlink}`;
  return [
    html("h3", {}, `Peer ${peer.id} of ${peer.group} `, html("span", { class: "note" }, about)),
    html(
      "div",
      { class: "panes" },
      column("Player", providers ? `Receiving from ${providers}.` : "No block is coming in.", views),
      column("Cache", cached, holdings),
      column("Recent messages", messages.length > 0 ? "The latest first." : "None since the page was opened.", [
        html("table", {}, ...messages),
      ]),
    ),
  ];
}
