// The upload form as the server's `Choices`.

import { $$, address } from "./common.js";

export function choicesOf(form) {
  const data = new FormData(form);
  const text = (name) => data.get(name)?.trim() || null;
  const list = (name) => text(name)?.split(/\s*[,，、]\s*/).filter(Boolean) ?? null;
  const byKey = (key, read = (value) => value) => {
    const filled = $$(`[data-${key}]`, form).filter(({ value }) => value.trim());
    return Object.fromEntries(filled.map(({ dataset, value }) => [dataset[key], read(value)]));
  };
  const isBaseline = text("kind") === "baseline";
  return {
    ...Object.fromEntries(
      ["layer", "kind", "date", "data_date", "sheet", "encoding", "year", "timezone"].map((name) => [name, text(name)]),
    ),
    datum: text("datum") === "other" ? text("epsg") : text("datum"),
    mode: isBaseline ? null : text("mode"),
    coverage: isBaseline ? [] : data.getAll("coverage"),
    new_ids: isBaseline && data.has("new_ids"),
    helmert: list("helmert"),
    types: text("types") === "*" ? [] : list("types"),
    // The mark before a header tells "leave empty" from "automatic".
    columns: byKey("column", (value) => value.slice(1)),
    units: byKey("unit"),
    waivers: byKey("waive", (value) => value.trim()),
  };
}

/** An EPSG code is needed exactly when "another system" is chosen, and typing one chooses that. */
export function watchDatum(form) {
  const { datum, epsg } = form.elements;
  epsg.addEventListener("input", () => (datum.value = "other"));
  form.addEventListener("input", () => (epsg.required = datum.value === "other"));
}

export const goTo = (query) => location.assign(address("upload", query));
