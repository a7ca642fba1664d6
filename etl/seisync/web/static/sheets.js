// Reading a county's workbook back: checked when it is chosen, recorded only when confirmed.

import { $, send, words } from "./common.js";

const upload = $("#upload");
const result = $("#returns");

async function submit(step) {
  const [file] = upload.files;
  result.className = "";
  result.textContent = file ? words("checking") : "";
  if (!file) return;
  try {
    result.innerHTML = await send("review/import", file, { name: file.name, step });
  } catch (error) {
    Object.assign(result, { textContent: error.message, className: "notice bad" });
  }
}

// Cleared first, so that a mended file of the same name counts as a new choice.
upload?.addEventListener("click", () => {
  upload.value = "";
  result.replaceChildren();
});
upload?.addEventListener("change", () => submit("check"));
result?.addEventListener("click", ({ target }) => target.matches("button") && submit(target.value));
