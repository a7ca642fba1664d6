// Answers on their way to the server. Those given while one request is out travel together in the next.

import { complain, complainOfRefusals, send } from "./common.js";

export class Outbox {
  #waiting = [];
  #requests = 0;
  #whenEmpty = [];

  /** `onSettled(answers, unsavedIds)` hears what became of each request. */
  constructor(onSettled) {
    this.onSettled = onSettled;
    // Airflow's frame may not ask "leave this page?", so whatever waits is sent as the page goes.
    addEventListener("pagehide", () => this.#flush());
    document.addEventListener("visibilitychange", () => document.hidden && this.#flush());
  }

  get isBusy() {
    return this.#requests > 0;
  }

  /** Resolves when the server has replied to every answer given so far. */
  emptied() {
    return new Promise((resolve) => (this.isBusy ? this.#whenEmpty.push(resolve) : resolve()));
  }

  add(answers) {
    this.#waiting.push(...answers);
    if (!this.isBusy) this.#flush();
  }

  async #flush() {
    const answers = this.#waiting.splice(0);
    if (!answers.length) return;
    let unsaved = answers.map((answer) => answer.review_id);
    this.#requests += 1;
    try {
      const { refused, warnings = [] } = await send("review/decisions", { answers });
      complainOfRefusals(refused);
      warnings.forEach((warning) => complain(warning, "warn"));
      unsaved = Object.keys(refused);
    } catch (error) {
      complain(`${unsaved.slice(0, 5).join(", ")}${unsaved.length > 5 ? "…" : ""}: ${error.message}`);
    }
    this.#requests -= 1;
    this.#flush();
    this.onSettled(answers, new Set(unsaved));
    if (!this.isBusy) this.#whenEmpty.splice(0).forEach((resolve) => resolve());
  }
}
