// Sends the chosen files, with progress, and has the server read them.

import { $, address, complain, send, words } from "./common.js";
import { choicesOf, goTo, watchDatum } from "./upload_choices.js";

const form = $("#choices");
const picker = form.elements.files;
const invitation = $("#picked").textContent;
const sizeOf = (files) => files.reduce((sum, { size }) => sum + size, 0);
const stay = (event) => event.preventDefault();

function fits(files) {
  $("#messages").replaceChildren();
  const isSmallEnough = sizeOf(files) <= form.dataset.limitMb * 1e6;
  if (!isSmallEnough) complain(words("too-large"));
  return isSmallEnough;
}

/** `fetch` cannot tell how much of a body has gone. */
function sendFile(file, query, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    const fail = () => reject(new Error(request.response?.message ?? words(request.status === 413 ? "proxy" : "unreachable")));
    request.open("POST", address("upload/file", query));
    request.setRequestHeader("X-Seisync", "1");
    request.setRequestHeader("Content-Type", "application/octet-stream");
    request.responseType = "json";
    request.upload.onprogress = ({ loaded }) => onProgress(loaded);
    request.onload = () => (request.status === 200 ? resolve() : fail());
    request.onerror = fail;
    request.send(file);
  });
}

function showProgress(percent) {
  const isSending = percent !== null;
  $("#send").disabled = $("#hint").hidden = isSending;
  $("#sending").hidden = !isSending;
  $("#sending progress").value = percent ?? 0;
  $("#sending span").textContent = words("sent", percent ?? 0);
  (isSending ? addEventListener : removeEventListener)("beforeunload", stay);
}

async function upload(files, choices) {
  const { id } = await send("upload/begin", { files: files.map(({ name, size }) => ({ name, size })), choices });
  try {
    for (const [number, file] of files.entries()) {
      const [before, whole] = [sizeOf(files.slice(0, number)), sizeOf(files) || 1];
      await sendFile(file, { id, number }, (loaded) => showProgress(Math.floor((100 * (before + loaded)) / whole)));
    }
  } catch (error) {
    send("upload/discard", {}, { id }).catch(() => {});
    throw error;
  }
  await send("upload/read", choices, { id });
  return id;
}

watchDatum(form);
picker.addEventListener("change", () => {
  const files = [...picker.files];
  $("#picked").textContent = files.map(({ name }) => name).join(", ") || invitation;
  fits(files);
});
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const files = [...picker.files];
  if (!fits(files)) return;
  showProgress(0);
  const id = await upload(files, choicesOf(form)).catch((error) => complain(error.message));
  showProgress(null);
  if (id) goTo({ id });
});
