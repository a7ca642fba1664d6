// Requests, wording and messages for every page. All markup is made, and escaped, on the server.

export const $ = (selector, within = document) => within.querySelector(selector);
export const $$ = (selector, within = document) => [...within.querySelectorAll(selector)];

export function words(key, count = 0) {
  return $(`#wording [data-key="${key}"]`).textContent.replace("{count}", count.toLocaleString("en"));
}

/** An element that holds `text` as text, never as markup. */
export const textElement = (tag, text, className = "") =>
  Object.assign(document.createElement(tag), { textContent: text, className });

export const address = (path, query = {}) => `${document.documentElement.dataset.base}${path}?${new URLSearchParams(query)}`;

/** The answer as JSON or text. Throws an Error whose message is fit to show. */
export async function ask(path, query = {}, options = {}) {
  let response, body;
  try {
    response = await fetch(address(path, query), options);
    body = await (response.headers.get("content-type")?.includes("json") ? response.json() : response.text());
  } catch {
    throw new Error(words("unreachable"));
  }
  if (!response.ok && !body.refused) throw new Error(body.message ?? words("unreachable"));
  return body;
}

export function send(path, value, query = {}) {
  const isFile = value instanceof Blob;
  const body = isFile ? value : JSON.stringify(value);
  const headers = { "X-Seisync": "1", "Content-Type": isFile ? "application/octet-stream" : "application/json" };
  // A small request may outlive the page; browsers allow 64 kB of them.
  return ask(path, query, { method: "POST", headers, body, keepalive: !isFile && body.length < 15000 });
}

/** Stays until it is closed: a refusal must not scroll by while someone works on. */
export function complain(message, tone = "bad") {
  const box = $("#messages");
  if ($$("span", box).some((shown) => shown.textContent === message)) return;
  const [notice, close] = [textElement("div", "", `notice ${tone} bar`), textElement("button", words("close"))];
  close.onclick = () => notice.remove();
  notice.append(textElement("span", message), close);
  box.append(notice);
}

export function complainOfRefusals(refused) {
  const messages = Object.values(refused);
  if (messages.length > 3) complain(words("refused", messages.length));
  messages.slice(0, 3).forEach(complain);
}
