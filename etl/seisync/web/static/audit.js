// The reports page: make an audit report, and print whichever report is shown.

import { $, complain, send } from "./common.js";

const form = $("#audit");

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const button = $("[type=submit]", form);
  button.disabled = true;
  $("#making").hidden = false;
  try {
    location.assign((await send("audit", Object.fromEntries(new FormData(form)))).address);
  } catch (error) {
    complain(error.message);
  }
  button.disabled = false;
  $("#making").hidden = true;
});

$("#print")?.addEventListener("click", () => $("iframe.report").contentWindow.print());
$("[type=submit]", form)?.removeAttribute("disabled");
