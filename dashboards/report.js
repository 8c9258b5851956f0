// Draws the charts and the sites of a report.

import { Figure } from "./figure.js";
import { SitesTable } from "./sites.js";

const figures = [...document.querySelectorAll("[data-chart]")].map((element) => {
  /** @type {import("./chart.js").Chart} */
  const chart = JSON.parse(element.getAttribute("data-chart") ?? "");
  return { figure: new Figure(element, chart, 270), chart };
});
for (const { figure, chart } of figures) figure.show(chart);
for (const element of document.querySelectorAll("[data-sites]")) {
  new SitesTable(element).show(JSON.parse(element.getAttribute("data-sites") ?? ""));
}
