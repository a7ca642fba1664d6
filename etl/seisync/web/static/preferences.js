// Follows Airflow's language and colour scheme, which it keeps in this origin's local storage.
// Between Airflow's language menu and the pages' own switch, the last one used wins.
(() => {
  const root = document.documentElement;

  function speak(language) {
    document.cookie = `seisync_language=${language}; path=${root.dataset.base}; max-age=31536000; samesite=lax`;
    if (!root.lang.startsWith(language)) location.reload();
  }

  function follow() {
    const theme = localStorage.getItem("theme") ?? "system";
    const dark = theme === "system" ? matchMedia("(prefers-color-scheme: dark)").matches : theme === "dark";
    root.dataset.theme = dark ? "dark" : "light";
    const airflows = localStorage.getItem("i18nextLng");
    if (airflows && airflows !== localStorage.getItem("seisync-followed")) {
      localStorage.setItem("seisync-followed", airflows);
      speak(airflows.startsWith("zh") ? "zh" : "en");
    }
  }

  follow();
  addEventListener("storage", follow);
  // A report holds both languages and runs no script, so its switch is set from here.
  const tellReport = ({ target }) => target.contentDocument?.getElementById(`read-${root.lang.slice(0, 2)}`)?.click();
  document.addEventListener("load", tellReport, { capture: true });
  addEventListener("click", ({ target }) => target.id === "language" && speak(target.value));
})();
