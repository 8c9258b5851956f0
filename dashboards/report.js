// Draws the charts of a report.

import { Figure } from "./figure.js";

const figures = [...document.querySelectorAll("[data-chart]")].map((element) => {
  /** @type {import("./chart.js").Chart} */
  const chart = JSON.parse(element.getAttribute("data-chart") ?? "");
  return { figure: new Figure(element, chart, 270), chart };
});
for (const { figure, chart } of figures) figure.show(chart);
