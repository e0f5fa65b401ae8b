// What every page has: copy buttons, menus, images that fail, and the type-ahead for places.
"use strict";

document.documentElement.classList.add("js");

const site = {
  get root() {
    return document.body.dataset.root;
  },

  announce(text) {
    document.getElementById("announcer").textContent = text;
  },

  element(tag, properties = {}, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  },

  suggestPlaces(input) {
    const list = site.element("ul", { id: "places", className: "suggestions", role: "listbox", ariaLabel: "Places" });
    let asking, timer;
    let active = -1;
    Object.assign(input, { role: "combobox", ariaAutoComplete: "list", autocomplete: "off" });
    input.setAttribute("aria-controls", list.id);
    input.after(list);

    function show(places) {
      list.replaceChildren(
        ...places.map(({ name, kind }, n) => {
          const option = site.element("li", { id: `place-${n}`, role: "option" }, name, site.element("span", {}, kind));
          option.dataset.name = name;
          return option;
        }),
      );
      list.hidden = !places.length;
      input.ariaExpanded = String(!list.hidden);
      activate(-1);
    }

    function close() {
      clearTimeout(timer);
      asking?.abort();
      show([]);
    }

    function activate(n) {
      active = n;
      [...list.children].forEach((option, at) => (option.ariaSelected = String(at === n)));
      if (n < 0) input.removeAttribute("aria-activedescendant");
      else input.setAttribute("aria-activedescendant", `place-${n}`);
    }

    function choose(option) {
      input.value = option.dataset.name;
      close();
      if (input.form.role === "search") input.form.requestSubmit();
    }

    async function ask() {
      asking?.abort();
      asking = new AbortController();
      const address = `${site.root}/search/places?${new URLSearchParams({ q: input.value })}`;
      try {
        show(await (await fetch(address, { signal: asking.signal })).json());
      } catch {
        // The name can still be typed in full.
      }
    }

    input.addEventListener("input", () => {
      clearTimeout(timer);
      if (input.value.trim().length < 2) close();
      else timer = setTimeout(ask, 120);
    });
    input.addEventListener("keydown", (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      const count = list.children.length;
      if (step && count) activate(active < 0 && step < 0 ? count - 1 : (active + step + count) % count);
      else if (event.key === "Enter" && active >= 0) choose(list.children[active]);
      else return ["Escape", "Enter"].includes(event.key) && close();
      event.preventDefault();
    });
    input.addEventListener("blur", close);
    // The field must keep the focus, or the list would close before the click.
    list.addEventListener("mousedown", (event) => event.preventDefault());
    list.addEventListener("click", (event) => event.target.closest("li") && choose(event.target.closest("li")));
    show([]);
  },

  async copy(button) {
    const text = button.previousElementSibling;
    try {
      await navigator.clipboard.writeText(text.textContent);
      button.textContent = "Copied";
    } catch {
      // Browsers keep the clipboard from pages that are not served over TLS.
      getSelection().selectAllChildren(text);
      button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
    }
    site.announce(button.textContent);
    setTimeout(() => (button.textContent = "Copy"), 2000);
  },
};

document.addEventListener("click", (event) => {
  if (event.target.matches("[data-copy]")) site.copy(event.target);
  for (const menu of document.querySelectorAll(".menu[open]")) {
    if (!menu.contains(event.target) || event.target.closest("a")) menu.open = false;
  }
});

document.addEventListener("keydown", (event) => {
  const menu = event.key === "Escape" && document.querySelector(".menu[open]");
  if (menu) {
    menu.open = false;
    menu.querySelector("summary").focus();
  }
});

document.addEventListener(
  "error",
  ({ target }) => {
    const fallback = target.dataset?.fallback;
    if (fallback === undefined) return;
    delete target.dataset.fallback;
    if (fallback) target.src = fallback;
    else if (target.closest("figure")) target.closest("figure").hidden = true;
    else target.style.visibility = "hidden";
  },
  true,
);

document.addEventListener("DOMContentLoaded", () => {
  const back = document.querySelector("[data-back]");
  if (back && document.referrer.startsWith(`${location.origin}${site.root}/?`)) {
    Object.assign(back, { href: document.referrer, textContent: "← Back to the results" });
  }
});
