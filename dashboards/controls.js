// The buttons of the live page.

import { byId, html } from "./dom.js";

/** @typedef {{ speed: number, paused: boolean, real_clock: boolean, ended: boolean }} Pace */
/** @typedef {{ sites_cut_off: string[], sites_down: string[] }} SiteStates */

/**
 * Asks the server. One that has gone is a refusal like any other.
 * @param {string} path
 * @param {RequestInit} [request]
 * @returns {Promise<{ ok: boolean, text: string }>}
 */
export async function ask(path, request) {
  try {
    const response = await fetch(path, request);
    return { ok: response.ok, text: await response.text() };
  } catch {
    return { ok: false, text: "swarmlab does not answer" };
  }
}

export class Controls {
  #token = new URLSearchParams(location.search).get("token");
  #pause = byId("pause", HTMLButtonElement);
  #speed = byId("speed", HTMLSelectElement);
  #paused = false;
  /** What the server buttons were last made for. Making them again under the pointer would lose a click. */
  #servers = "";
  /** @type {Map<string, { cut: HTMLElement, crash: HTMLElement }>} */
  #siteButtons = new Map();
  #done;

  /** @param {(problem: string) => void} done Called after each control, with why it was refused if it was. */
  constructor(done) {
    this.#done = done;
    const share = byId("share", HTMLInputElement);
    for (const button of document.querySelectorAll("[data-action]")) {
      const action = button.getAttribute("data-action");
      button.addEventListener("click", () => {
        if (share.reportValidity()) this.#send({ event: { action, share: share.valueAsNumber / 100 } });
      });
    }
    byId("heal", HTMLElement).addEventListener("click", () => this.#send({ event: { action: "heal" } }));
    byId("rejoin-all", HTMLElement).addEventListener("click", () => this.#send({ event: { action: "join" } }));
    this.#pause.addEventListener("click", () => this.#send({ paused: !this.#paused }));
    this.#speed.addEventListener("change", () => this.#send({ speed: Number(this.#speed.value) }));
    if (!this.#token) done("You can only watch. The controls need the whole address that swarmlab printed.");
  }

  /**
   * @param {string} site
   * @returns {HTMLElement} A cell with the buttons that cut a site off and crash it, or undo that.
   */
  siteButtons(site) {
    const [cut, crash] = [html("button", { "data-cut": site }), html("button", { "data-crash": site })];
    for (const button of [cut, crash]) {
      button.addEventListener("click", () => this.#send({ event: { action: button.getAttribute("value"), site } }));
    }
    this.#siteButtons.set(site, { cut, crash });
    return html("td", {}, cut, crash);
  }

  /** @param {SiteStates} states */
  #showSites({ sites_cut_off: cutOff, sites_down: down }) {
    /** @type {(button: HTMLElement, action: string, words: string, meaning: string) => void} */
    const offer = (button, action, words, meaning) => {
      if (button.getAttribute("value") === action) return;
      button.setAttribute("value", action);
      [button.textContent, button.title] = [words, meaning];
    };
    for (const [site, { cut, crash }] of this.#siteButtons) {
      if (cutOff.includes(site)) offer(cut, "heal", "Heal", `The peers in ${site} hear everyone again`);
      else offer(cut, "partition", "Cut", `The peers in ${site} hear only each other`);
      if (down.includes(site)) offer(crash, "join", "Rejoin", `The peers in ${site} come online`);
      else offer(crash, "crash", "Crash", `The peers in ${site} go offline without notice`);
    }
  }

  /** @param {Pace & SiteStates & import("./swarm.js").Scene} frame */
  show(frame) {
    const { speed, paused, real_clock: isReal, ended, servers } = frame;
    for (const id of ["pace", "faults", "sites"]) byId(id, HTMLFieldSetElement).disabled = ended || !this.#token;
    this.#showSites(frame);
    if (paused !== this.#paused) this.#pause.textContent = paused ? "Resume" : "Pause";
    this.#paused = paused;
    byId("flat-out", HTMLOptionElement).hidden = isReal;
    if (![...this.#speed.options].some((option) => Number(option.value) === speed)) {
      this.#speed.prepend(html("option", { value: speed }, `${speed}× speed`));
    }
    if (document.activeElement !== this.#speed) this.#speed.value = String(speed);
    if (this.#servers === String(servers)) return;
    this.#servers = String(servers);
    const buttons = [...new Map(servers)].map(([group, online]) => {
      const name = group.replace(/^edges\./, "edge ");
      const button = html("button", { "data-server": group }, online ? `Take ${name} down` : `Bring ${name} back`);
      button.addEventListener("click", () => this.#send({ event: { action: online ? "crash" : "join", group } }));
      return button;
    });
    byId("servers", HTMLElement).replaceChildren(...buttons);
  }

  /** @param {object} control */
  async #send(control) {
    const headers = { Authorization: `Bearer ${this.#token}`, "Content-Type": "application/json" };
    const answer = await ask("control", { method: "POST", headers, body: JSON.stringify(control) });
    this.#done(answer.ok ? "" : `Not done: ${answer.text}.`);
  }
}
