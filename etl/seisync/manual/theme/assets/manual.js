// Search looks for the typed text itself, since Chinese has no spaces to split an index of words at.
(() => {
  const root = document.documentElement;
  const MOST_SHOWN = 40;
  const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const fold = (text) => text.toLowerCase();
  let sections;

  // Airflow keeps its colour scheme in this origin's local storage.
  const theme = (location.protocol !== "file:" && localStorage.getItem("theme")) || "system";
  const dark = theme === "system" ? matchMedia("(prefers-color-scheme: dark)").matches : theme === "dark";
  root.dataset.theme = dark ? "dark" : "light";

  function score(section, words) {
    const [heading, page, text] = [section.heading, section.page, section.text].map(fold);
    const each = words.map(
      (word) => 6 * heading.includes(word) + 2 * page.includes(word) + Math.log2(text.split(word).length),
    );
    if (each.includes(0)) return 0;
    const phrase = 4 * (words.length > 1 && `${heading} ${text}`.includes(words.join(" ")));
    return each.reduce((a, b) => a + b) + phrase + 4 * root.lang.startsWith(section.language);
  }

  function result({ url, page, heading, text }, words) {
    const start = Math.max(0, fold(text).indexOf(words[0]) - 50);
    const excerpt = (start ? "…" : "") + text.slice(start, start + 200) + (text.length > start + 200 ? "…" : "");
    const anyWord = new RegExp(`(${words.map((word) => word.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("|")})`, "i");
    const quoted = element("p");
    quoted.append(...excerpt.split(anyWord).map((part, at) => (at % 2 ? element("mark", { textContent: part }) : part)));
    const item = element("li");
    const title = heading === page ? page : `${page} › ${heading}`;
    item.append(element("a", { href: root.dataset.base + url, textContent: title }), quoted);
    return item;
  }

  function search() {
    const words = fold(document.getElementById("search").value).split(/\s+/).filter(Boolean);
    const found = document.getElementById("found");
    found.hidden = !(words.length && sections);
    if (found.hidden) return;
    const best = sections
      .map((section) => [score(section, words), section])
      .filter(([points]) => points)
      .sort(([a], [b]) => b - a)
      .slice(0, MOST_SHOWN);
    found.querySelector("p").hidden = best.length > 0;
    found.querySelector("ol").replaceChildren(...best.map(([, section]) => result(section, words)));
    scrollTo(0, 0);
  }

  // The index calls this when it has loaded.
  window.searchIn = (index) => {
    sections = index;
    search();
  };

  addEventListener("DOMContentLoaded", () => {
    const box = document.getElementById("search");
    const load = () => document.head.append(element("script", { src: `${root.dataset.base}assets/sections.js` }));
    box.addEventListener("input", load, { once: true });
    box.addEventListener("input", search);
    box.addEventListener("keydown", ({ key, isComposing }) => {
      if (key === "Enter" && !isComposing) document.querySelector("#found:not([hidden]) a")?.click();
    });
    // A result on this same page loads nothing, so the results must make way for it.
    document.getElementById("found").addEventListener("click", ({ target, ctrlKey, metaKey }) => {
      if (!target.closest("a") || ctrlKey || metaKey) return;
      box.value = "";
      search();
    });
    const menu = document.querySelector(".site");
    menu.scrollTop = menu.querySelector("[aria-current]")?.offsetTop - menu.clientHeight + 120;
  });
})();
