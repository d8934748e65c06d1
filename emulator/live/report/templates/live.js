"use strict";
const byId = (id) => document.getElementById(id);
const knobs = byId("controls-of-run");
// `location.origin` leaves out a token that was typed into the address, which fetch would refuse.
const call = (path, options) => fetch(location.origin + path, options);
// A link's arrow in the picture, and its control in the form.
const partsOf = (link) => document.querySelectorAll(`[data-hop="${link}"]`);
let shown = {};

function showScenario(scenario) {
  const [scheme, ...parameters] = String(scenario.scheme).split(":");
  const values = { ...scenario, scheme, parameters: parameters.join(":") };
  for (const [key, value] of Object.entries(values)) {
    const field = knobs.elements[key];
    const text = String(value ?? "none");
    if (!field || text === shown[key]) continue; // so typing is not overwritten
    field.value = shown[key] = text;
    const slider = knobs.querySelector(`[data-link="${key}"]`);
    if (!slider) continue;
    const isRate = typeof value === "number";
    slider.value = isRate ? value : 0;
    slider.style.opacity = isRate ? 1 : 0.3; // it can show no chain or trace
  }
}

function showLinks(links) {
  for (const [name, link] of Object.entries(links)) {
    const [arrow, control] = partsOf(name);
    arrow.querySelector(".loss").textContent = link.loss;
    arrow.querySelector(".remark").textContent = link.remark;
    for (const state of ["busy", "idle", "dead"]) arrow.classList.toggle(state, state === link.state);
    control.classList.toggle("dead", link.state === "dead");
  }
}

function showWarnings(text) {
  const paragraph = (line) => Object.assign(document.createElement("p"), { textContent: line });
  byId("warnings").replaceChildren(...text.split("\n").filter(Boolean).map(paragraph));
}

// The link that an element belongs to stands out, in the picture and in the form.
function choose(element) {
  const link = element?.closest("[data-hop]")?.dataset.hop;
  for (const part of document.querySelectorAll("[data-hop]")) {
    part.classList.toggle("chosen", part.dataset.hop === link);
  }
}

async function refresh() {
  try {
    const panel = await (await call("/panel")).json();
    for (const id of ["setting", "now", "marks"]) byId(id).textContent = panel[id];
    document.querySelectorAll("figure img").forEach((image, at) => (image.src = panel.plots[at]));
    byId("tables").innerHTML = panel.tables; // the server has escaped its text
    showScenario({ ...panel.scenario, ...panel.losses, delay: panel.delay });
    showLinks(panel.links);
    showWarnings(panel.warnings);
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
knobs.addEventListener("change", ({ target }) => {
  if (target.name === "parameters") change("scheme", [shown.scheme, target.value].filter(Boolean).join(":"));
  else change(target.name || target.dataset.link, target.value);
});
knobs.addEventListener("input", ({ target }) => {
  if (target.dataset.link) knobs.elements[target.dataset.link].value = target.value;
});
byId("network").addEventListener("click", ({ target }) => {
  const field = knobs.elements[target.closest("[data-hop]")?.dataset.hop];
  field?.focus();
  field?.select();
});
byId("top").addEventListener("pointerover", ({ target }) => choose(target.closest("[data-hop]") ?? document.activeElement));
byId("top").addEventListener("pointerleave", () => choose(document.activeElement));
knobs.addEventListener("focusin", ({ target }) => choose(target));
knobs.addEventListener("focusout", () => choose(null));
refresh();
