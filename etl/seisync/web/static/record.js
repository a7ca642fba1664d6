// A record's page and its forms: sends what was changed, and shows each refusal beside its field.

import { $, $$, send, textElement, words } from "./common.js";

const SAVED = "seisync-saved";

export function showFault(form, name, message) {
  const places = $$("[data-fault]", form);
  const own = places.find((place) => place.dataset.fault === name);
  const place = own ?? places.find((place) => place.dataset.fault === "");
  Object.assign(place, { textContent: own || place.hidden ? message : `${place.textContent} ${message}`, hidden: !message });
  const control = $$("input, select", form).find((each) => (each.dataset.field ?? each.name) === name);
  if (message) control?.setAttribute("aria-invalid", "true");
  else control?.removeAttribute("aria-invalid");
}

function serve(form) {
  const boxes = $$("[data-field]", form);
  // A browser drops the line breaks of a value, so a box is compared with what it first showed.
  const first = new Map(boxes.map((box) => [box, box.value]));
  const isChanged = (box) => box.value !== first.get(box);
  const { reason, position, crs, anyway } = form.elements;
  const lookalike = $(".lookalike", form);

  form.addEventListener("input", ({ target }) => {
    if (first.has(target)) target.classList.toggle("changed", isChanged(target));
    if (target.hasAttribute("aria-invalid")) showFault(form, target.dataset.field ?? target.name, "");
    // The confirmation was for the record as it was described then.
    if (target !== reason && target !== anyway) [anyway.checked, lookalike.hidden] = [false, true];
  });

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const button = $(".ending button", form);
    const label = button.textContent;
    $$("[data-fault]", form).forEach((place) => place.dataset.fault !== "anyway" && showFault(form, place.dataset.fault, ""));
    Object.assign(button, { disabled: true, textContent: words("saving") });
    const answer = await send("record/save", {
      ...JSON.parse(form.dataset.edit),
      values: Object.fromEntries(boxes.filter(isChanged).map((box) => [box.dataset.field, box.value])),
      ...(position?.value.trim() ? { position: position.value, crs: crs.value } : {}),
      reason: reason.value,
      anyway: anyway.checked,
    }).catch((error) => ({ refused: { "": error.message } }));
    if (!answer.refused) {
      sessionStorage.setItem(SAVED, JSON.stringify(answer.warnings));
      return location.assign(answer.page);
    }
    Object.assign(button, { disabled: false, textContent: label });
    Object.entries(answer.refused).forEach(([name, message]) => showFault(form, name, message));
    if (answer.lookalike) [$("a", lookalike).href, lookalike.hidden] = [answer.lookalike, false];
    $("[aria-invalid]", form)?.focus();
  });
}

function tellOfSaving(box) {
  const warnings = JSON.parse(sessionStorage.getItem(SAVED));
  if (!warnings) return;
  sessionStorage.removeItem(SAVED);
  const notice = (text, tone) => textElement("p", text, `notice ${tone}`);
  box.append(notice(words("saved"), "good"), ...warnings.map((warning) => notice(warning, "warn")));
}

$$("form.saving").forEach(serve);
$$("[data-opens]").forEach((button) => (button.onclick = () => $(button.dataset.opens).showModal()));
$$("[data-closes]").forEach((button) => (button.onclick = () => button.closest("dialog").close()));
if ($("#saved")) tellOfSaving($("#saved"));
if ($("#record-map")) {
  import("./record_map.js")
    .then(({ drawMap }) => drawMap($("#record-map")))
    .catch((error) => $("#record-map").append(textElement("p", error.message, "empty")));
}
