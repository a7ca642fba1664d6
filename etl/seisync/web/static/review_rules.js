// The rules page. A rule can be made only from its preview.

import { $, $$, complain, send } from "./common.js";

const form = $("#rule");
const previewed = Object.fromEntries(new FormData(form));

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
$("#make")?.addEventListener("submit", (event) =>
  record(event, "review/rules", { form: previewed, previewed: event.target.dataset.previewed.split(" ").filter(Boolean) }),
);
$$("[data-revoke]").forEach((button) =>
  button.addEventListener("click", () => {
    $("#revoke h2 span").textContent = button.dataset.revoke;
    $("#revoke").showModal();
  }),
);
$("#revoke form").addEventListener("submit", (event) => {
  if (event.submitter.formMethod !== "dialog") record(event, "review/rules/revoke", { rule_id: $("#revoke h2 span").textContent });
});
