// The live page. It asks for the next frame only when it has drawn the last, so none can pile up.

import { Controls, ask } from "./controls.js";
import { byId, html } from "./dom.js";
import { Figure } from "./figure.js";
import { portray } from "./portrait.js";
import { SitesTable } from "./sites.js";
import { SwarmPicture, pictureKey } from "./swarm.js";
import { clock, quantity } from "./units.js";

/**
 * As `src/report/live/snapshot.rs` describes it.
 * @typedef {object} Figures
 * @property {number} time_s
 * @property {number} duration_s
 * @property {number} online
 * @property {number} watching
 * @property {number} stalled
 * @property {number} views_never_started
 * @property {number | null} failure_ratio
 * @property {string[]} trouble
 * @property {number | null} saving
 * @property {number | null} offload
 * @property {number | null} origin_bits_per_s
 * @property {import("./sites.js").Sites | null} sites
 * @property {{ bitrate_bps: number | null, qoe: number | null, switches: number } | null} quality
 * @property {string[]} events
 * @property {import("./chart.js").Chart[]} charts
 */
/** @typedef {Figures & import("./controls.js").Pace & import("./controls.js").SiteStates & import("./swarm.js").Scene} Frame */

const PERIOD_MS = 250;
const CHARTS_BESIDE_SWARM = 4;
const peerField = byId("peer", HTMLInputElement);
const portrait = byId("portrait", HTMLElement);
/** @type {Figure[]} */
const timelines = [];
/** @type {Frame | undefined} */
let latest;

/**
 * @param {string} id
 * @param {string} words
 */
function write(id, words) {
  byId(id, HTMLElement).textContent = words;
}

/** @param {string} problem Empty if there is none. */
function complain(problem) {
  write("problem", problem);
  byId("problem", HTMLElement).hidden = problem === "";
}

/** @param {string[]} lines What stands between backticks is a key. */
function showTrouble(lines) {
  const parts = lines.map((line) => `Trouble: ${line}.`).join("\n").split("`");
  const notice = byId("trouble", HTMLElement);
  notice.replaceChildren(...parts.map((part, index) => (index % 2 === 1 ? html("code", {}, part) : part)));
  notice.hidden = lines.length === 0;
}

/** @returns {number | undefined} */
function chosenPeer() {
  return peerField.value !== "" && peerField.checkValidity() ? peerField.valueAsNumber : undefined;
}

async function showPeer() {
  const peer = chosenPeer();
  if (latest) swarm.show(latest, peer);
  portrait.hidden = peer === undefined;
  if (peer === undefined || !latest) return;
  const answer = await ask(`peers/${peer}`);
  const content = answer.ok ? portray(JSON.parse(answer.text), latest) : [answer.text];
  if (peer === chosenPeer()) portrait.replaceChildren(...content);
}

async function revealPeer() {
  await showPeer();
  portrait.scrollIntoView({ block: "nearest", behavior: "smooth" });
}

/** @param {Frame} frame */
function show(frame) {
  latest = frame;
  if (frame.sites) sitesTable.show(frame.sites);
  byId("sites", HTMLElement).hidden = !frame.sites;
  controls.show(frame);
  write("clock", clock(frame.time_s));
  write("status", `of ${clock(frame.duration_s)}${frame.paused && !frame.ended ? ", paused" : ""}`);
  byId("progress", HTMLProgressElement).value = frame.time_s / frame.duration_s;
  byId("ended", HTMLElement).hidden = !frame.ended;
  write("online", quantity(frame.online, "count"));
  write("watching", quantity(frame.watching, "count"));
  write("stalled", quantity(frame.stalled, "count"));
  showTrouble(frame.trouble);
  write("never-started", quantity(frame.views_never_started, "count"));
  write("failed", quantity(frame.failure_ratio, "share"));
  write("saving", quantity(frame.saving, "share"));
  write("offload", quantity(frame.offload, "share"));
  write("origin", quantity(frame.origin_bits_per_s, "rate"));
  for (const tile of document.querySelectorAll(".ladder")) tile.toggleAttribute("hidden", !frame.quality);
  if (frame.quality) {
    write("bitrate", quantity(frame.quality.bitrate_bps, "rate"));
    write("switches", quantity(frame.quality.switches, "count"));
    write("qoe", frame.quality.qoe?.toFixed(2) ?? "-");
  }
  const { stride } = frame.picture;
  write("sample", `${stride > 1 ? `One peer in ${stride} is shown. ` : ""}Click a peer to look inside it.`);
  peerField.max = String(frame.peers - 1);
  const events = byId("events", HTMLElement);
  events.append(...frame.events.slice(events.children.length).map((words) => html("li", {}, words)));
  for (const chart of frame.charts.slice(timelines.length)) {
    const grid = byId(timelines.length < CHARTS_BESIDE_SWARM ? "charts" : "more-charts", HTMLElement);
    timelines.push(new Figure(grid.appendChild(html("figure", { class: "card" })), chart, 214));
  }
  frame.charts.forEach((chart, index) => timelines[index].show(chart));
}

async function follow() {
  // A tab that nobody can see costs the run nothing.
  const answer = document.hidden ? undefined : await ask("frame");
  if (answer?.ok) {
    show(JSON.parse(answer.text));
    await showPeer();
  } else if (answer) {
    write("status", answer.text);
  }
  if (!latest?.ended) setTimeout(follow, answer?.ok === false ? 8 * PERIOD_MS : PERIOD_MS);
}

const controls = new Controls(complain);
const sitesTable = new SitesTable(byId("sites", HTMLElement), (site) => controls.siteButtons(site));
const swarm = new SwarmPicture(byId("swarm", HTMLCanvasElement), (peer) => {
  peerField.value = String(peer);
  revealPeer();
});
peerField.addEventListener("change", revealPeer);
addEventListener("resize", () => latest && swarm.show(latest, chosenPeer()));
byId("key", HTMLElement).append(...pictureKey());
follow();
