"use strict";
const byId = (id) => document.getElementById(id);
const knobs = byId("knobs");
// `location.origin` leaves out a token that was typed into the address, which fetch would refuse.
const call = (path, options) => fetch(location.origin + path, options);
let shown = {};

function showScenario(scenario) {
  for (const [key, value] of Object.entries(scenario)) {
    const field = knobs.elements[key];
    if (!field || String(value) === shown[key]) continue; // so typing is not overwritten
    field.value = shown[key] = String(value);
    const slider = knobs.querySelector(`[data-link="${key}"]`);
    if (!slider) continue;
    const isRate = typeof value === "number";
    slider.value = isRate ? value : 0;
    slider.style.opacity = isRate ? 1 : 0.3; // it can show no chain or trace
  }
}

async function refresh() {
  try {
    const panel = await (await call("/panel")).json();
    for (const id of ["setting", "now", "warnings"]) byId(id).textContent = panel[id];
    document.querySelectorAll("figure img").forEach((image, at) => (image.src = panel.plots[at]));
    byId("tables").innerHTML = panel.tables; // the server has escaped its text
    showScenario(panel.scenario);
  } catch {
    byId("now").textContent = "The run has ended, or cannot be reached. Its folder has the report.";
  }
  setTimeout(refresh, 1000);
}

async function change(key, value) {
  try {
    const body = JSON.stringify({ [key]: value });
    const headers = { "Content-Type": "application/json" };
    const answer = await (await call("/scenario", { method: "PATCH", headers, body })).json();
    byId("error").textContent = answer.error ?? "";
    if (answer.scenario) showScenario(answer.scenario);
  } catch {
    byId("error").textContent = "Nothing was changed: the run cannot be reached.";
  }
}

knobs.addEventListener("submit", (event) => event.preventDefault());
knobs.addEventListener("change", ({ target }) => change(target.name || target.dataset.link, target.value));
knobs.addEventListener("input", ({ target }) => {
  if (target.dataset.link) knobs.elements[target.dataset.link].value = target.value;
});
refresh();
