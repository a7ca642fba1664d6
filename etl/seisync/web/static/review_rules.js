// The rules page. A rule can be made only from its preview.

import { $, $$, complain, send } from "./common.js";

const form = $("#rule");

async function record(event, path, value) {
  event.preventDefault();
  event.submitter.disabled = true;
  try {
    await send(path, { ...value, reason: event.target.elements.reason.value });
    location.assign(form.action);
  } catch (error) {
    event.submitter.disabled = false;
    $("#revoke").close();
    complain(error.message);
  }
}

form.addEventListener("input", () => $("#preview")?.remove());
// Each layer has its own kinds.
form.elements.layer.addEventListener("change", () => {
  form.elements.kind?.remove();
  form.submit();
});
$("#make")?.addEventListener("submit", (event) => {
  // As the server previewed it. After Back, a browser may have put other values into the form.
  const { form: asPreviewed, previewed } = event.target.dataset;
  record(event, "review/rules", { form: JSON.parse(asPreviewed), previewed: previewed.split(" ").filter(Boolean) });
});
$$("[data-revoke]").forEach((button) =>
  button.addEventListener("click", () => {
    $("#revoke h2 span").textContent = button.dataset.revoke;
    $("#revoke").showModal();
  }),
);
$("#revoke form").addEventListener("submit", (event) => {
  if (event.submitter.formMethod !== "dialog") record(event, "review/rules/revoke", { rule_id: $("#revoke h2 span").textContent });
});
