// Light or dark. This is no module, so that it runs before the page is first painted.

(() => {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const usual = () => (system.matches ? "dark" : "light");
  const root = document.documentElement;
  // A browser may refuse storage; the choice then lasts as long as the page.
  const stored = (use) => {
    try {
      return use(localStorage);
    } catch {
      return null;
    }
  };

  function apply(chosen) {
    root.dataset.theme = chosen ?? usual();
    const button = document.getElementById("theme");
    if (button) button.ariaPressed = String(root.dataset.theme === "dark");
    dispatchEvent(new Event("themechange"));
  }
  const restore = () => apply(stored((storage) => storage.getItem("theme")));

  addEventListener("click", ({ target }) => {
    if (!target.closest?.("#theme")) return;
    const theme = root.dataset.theme === "dark" ? "light" : "dark";
    // Choosing what the system has means following it again.
    stored((s) => (theme === usual() ? s.removeItem("theme") : s.setItem("theme", theme)));
    apply(theme);
  });
  system.addEventListener("change", restore);
  addEventListener("storage", restore);
  addEventListener("DOMContentLoaded", restore);
  restore();
})();
