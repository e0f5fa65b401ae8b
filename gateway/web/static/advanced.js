// Offers each line of the advanced form only the operators and source fields of its bucket.
"use strict";

(() => {
  const HINTS = {
    textual: "Words; * stands for any letters",
    spatial: "A place, or west, south, east, north",
    temporal: "1938, or 1930/1945-06",
    hierarchical: "A term of the vocabulary",
    identification: "An identifier or code",
    numeric: "A number",
    relational: "The identifier of the whole",
  };
  const lines = document.getElementById("lines");
  const pattern = lines.lastElementChild.cloneNode(true);
  const part = (line, name) => line.querySelector(`[name^=${name}]`);

  function offer(line, name, key) {
    const select = part(line, name);
    const chosen = select.value;
    const suits = (option) => option.dataset.for?.split(" ").includes(key) ?? true;
    select.replaceChildren(...[...part(pattern, name).options].filter(suits).map((each) => each.cloneNode(true)));
    select.value = chosen;
    select.selectedIndex = Math.max(0, select.selectedIndex);
  }

  function adapt(line) {
    const bucket = part(line, "bucket");
    const type = bucket.selectedOptions[0].dataset.type;
    offer(line, "op", type);
    offer(line, "field", bucket.value);
    part(line, "value").placeholder = HINTS[type];
    part(line, "value").setAttribute("list", `terms-${bucket.value}`);
  }

  function addLine() {
    const line = pattern.cloneNode(true);
    const number = Number(lines.lastElementChild.dataset.number) + 1;
    line.dataset.number = number;
    line.ariaLabel = `Line ${lines.children.length + 1}`;
    for (const label of line.querySelectorAll("label")) {
      const control = label.nextElementSibling;
      label.htmlFor = control.id = control.name = control.name.replace(/\d+$/, number);
    }
    lines.append(line);
    adapt(line);
    return line;
  }

  for (const tree of document.querySelectorAll("[data-vocabulary]")) {
    const terms = new Set([...tree.querySelectorAll("a")].map((link) => link.textContent));
    const options = [...terms].sort().map((value) => site.element("option", { value }));
    document.body.append(site.element("datalist", { id: `terms-${tree.dataset.vocabulary}` }, ...options));
    tree.addEventListener("click", (event) => {
      const bucket = event.target.dataset.bucket;
      if (!bucket) return;
      event.preventDefault();
      const line = [...lines.children].find((each) => !part(each, "value").value) ?? addLine();
      part(line, "bucket").value = bucket;
      adapt(line);
      part(line, "value").value = event.target.textContent;
      part(line, "value").focus();
    });
  }

  // Empty lines and fields would only lengthen the address.
  lines.closest("form").addEventListener("formdata", ({ formData }) => {
    const isIdle = ([name, value]) => !value || (/\d$/.test(name) && !formData.get(name.replace(/^\D+/, "value")));
    [...formData].filter(isIdle).forEach(([name]) => formData.delete(name));
  });
  lines.addEventListener("change", ({ target }) => target.name.startsWith("bucket") && adapt(target.closest(".line")));
  document.getElementById("add-line").addEventListener("click", () => part(addLine(), "join").focus());
  // After Back, the browser puts the choices in again only once the page has loaded.
  addEventListener("pageshow", () => [...lines.children].forEach(adapt));
  site.suggestPlaces(document.getElementById("place"));
})();
