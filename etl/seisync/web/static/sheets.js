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
    const checked = await send("review/import", file, { name: file.name, step });
    // The button in one file's check must never record another file.
    if (file === upload.files[0]) result.innerHTML = checked;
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
