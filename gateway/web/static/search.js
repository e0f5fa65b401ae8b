// The search screen. It fetches the page that a link or the form leads to, and swaps all but the map.
"use strict";

(() => {
  const FOOTPRINT = { color: "#0a6076", weight: 1.5, opacity: 0.85, fillOpacity: 0 };
  const LIT = { color: "#c8321e", weight: 3, opacity: 1, fillOpacity: 0.18 };
  const REGION = { color: "#12343b", weight: 2, dashArray: "6 5", fill: false, interactive: false };
  const HINTS = {
    box: "Drag across the map, or click two corners. Esc cancels.",
    polygon: "Click each corner, then the first again. Esc cancels.",
  };
  const byId = (id) => document.getElementById(id);
  const home = `${site.root}/`;
  const screen = document.querySelector(".search-screen");
  const narrow = matchMedia("(width < 52rem)");
  const map = maps.create(byId("map"));
  const drawn = L.layerGroup().addTo(map);
  const footprints = new Map();
  let sample = [];
  let shown = location.search;
  let shade, loading, previewing, stopDrawing, moveTimer, isFitting, litCard;

  // The map

  const shapesOf = (card) => JSON.parse(card.dataset.shapes);
  const regions = () => JSON.parse(byId("content").dataset.regions);
  const cards = () => [...document.querySelectorAll(".card")];
  const area = ([west, south, east, north]) => (east - west) * (north - south);

  function light(card) {
    footprints.get(litCard)?.setStyle(FOOTPRINT);
    litCard?.classList.remove("lit");
    litCard = card;
    footprints.get(card)?.setStyle(LIT);
    card?.classList.add("lit");
  }

  function drawShapes() {
    drawn.clearLayers();
    footprints.clear();
    maps.shapes(map, regions(), REGION).addTo(drawn);
    const size = (card) => Math.max(0, ...shapesOf(card).map(maps.boxOf).map(area));
    // The smallest go on top, where the pointer can reach them.
    for (const card of cards().sort((a, b) => size(b) - size(a))) {
      const link = card.querySelector("a");
      const layer = maps.shapes(map, shapesOf(card), FOOTPRINT).addTo(drawn);
      layer.on({ mouseover: () => stopDrawing || light(card), mouseout: () => light(null) });
      layer.on("click", () => {
        if (stopDrawing || loading || !link) return;
        card.scrollIntoView({ block: "nearest" });
        link.focus({ preventScroll: true });
      });
      footprints.set(card, layer);
    }
    light(litCard);
  }

  function drawShade() {
    shade?.remove();
    shade = maps.shading(map, sample).addTo(map);
  }

  // The bulk of the boxes: a few that are huge or far away do not decide the view.
  function bulk(boxes) {
    const local = boxes.filter(([west, , east]) => east - west < 150);
    const cut = Math.floor(local.length / 6);
    const edge = (n, at) => local.map((box) => box[n]).sort((a, b) => a - b).at(at);
    return cut > 2 ? [[edge(0, cut), edge(1, cut), edge(2, -cut), edge(3, -cut)]] : local;
  }

  function fitView() {
    const asked = regions().map(maps.boxOf);
    const listed = bulk(cards().flatMap(shapesOf).map(maps.boxOf));
    isFitting = true;
    maps.fit(map, asked.length ? asked.slice(0, 1) : [...bulk(sample), ...(location.search ? listed : [])]);
    isFitting = false;
  }

  function searchRegion(region, how = {}) {
    const parameters = formParameters();
    ["place", "bbox", "polygon"].forEach((name) => parameters.delete(name));
    Object.entries(region).forEach(([name, value]) => parameters.set(name, value));
    if (byId("relation").value !== "overlaps") parameters.set("relation", byId("relation").value);
    go(addressOf(parameters), { keepsView: true, ...how });
  }

  function searchView(how) {
    searchRegion({ bbox: maps.boxText(map.getBounds(), Math.max(1, Math.ceil(map.getZoom() / 3))) }, how);
  }

  function setDrawing(kind) {
    stopDrawing?.();
    stopDrawing = null;
    for (const each of Object.keys(HINTS)) byId(`draw-${each}`).ariaPressed = String(each === kind);
    byId("map-hint").textContent = HINTS[kind] ?? "";
    if (!kind) return;
    byId("follow").checked = false;
    stopDrawing = maps.draw(map, kind, REGION, (region) => {
      setDrawing(null);
      searchRegion(region);
    });
  }

  // The page

  function formParameters() {
    const given = [...new FormData(byId("search"))].filter(([, value]) => value.trim());
    const parameters = new URLSearchParams(given);
    if (parameters.get("relation") === "overlaps") parameters.delete("relation");
    // A newly named place takes over from what was drawn.
    if (byId("place").value !== byId("place").defaultValue) ["bbox", "polygon"].forEach((name) => parameters.delete(name));
    return parameters;
  }

  function addressOf(parameters) {
    const query = String(parameters).replaceAll("%2C", ",");
    return query ? `${home}?${query}` : home;
  }

  async function go(address, { keepsView = false, isMove = false, isReturn = false } = {}) {
    loading?.abort();
    const { signal } = (loading = new AbortController());
    screen.classList.add("loading");
    let page;
    try {
      page = new DOMParser().parseFromString(await (await fetch(address, { signal })).text(), "text/html");
    } catch {
      if (!signal.aborted) fail(address);
      return;
    }
    settle();
    if (!page.getElementById("search")) return location.assign(address);
    // A run of moves is one step back.
    const replaces = (isMove && history.state?.isMove) || new URL(address, location).search === location.search;
    if (!isReturn) history[replaces ? "replaceState" : "pushState"]({ isMove }, "", address);
    swap(page);
    take(keepsView);
    if (!keepsView && !isReturn) showResults();
  }

  function showResults() {
    if (!narrow.matches) scrollTo(0, 0);
    else if (byId("content").getBoundingClientRect().top < 0) byId("content").scrollIntoView();
  }

  function settle() {
    loading = null;
    screen.classList.remove("loading");
  }

  function fail(address) {
    settle();
    byId("unreached")?.remove();
    const again = site.element("a", { href: address }, "Try again");
    const properties = { id: "unreached", className: "notice bad", role: "alert" };
    byId("content").prepend(site.element("p", properties, "The library could not be reached. ", again));
  }

  function swap(page) {
    const focused = document.activeElement;
    const relation = byId("relation").value;
    shown = location.search;
    document.title = page.title;
    for (const part of page.querySelectorAll("[data-part]")) byId(part.id)?.replaceWith(part);
    // With no region the address has no relation, but the choice holds for the next one.
    if (!regions().length) byId("relation").value = relation;
    if (!focused.isConnected) {
      const successor = document.querySelector("[aria-invalid]") ?? (!narrow.matches && focused.id && byId(focused.id));
      (successor || byId("tally")).focus({ preventScroll: true });
      if (successor?.value) successor.setSelectionRange?.(successor.value.length, successor.value.length);
    }
    site.announce(byId("tally").textContent);
  }

  function take(keepsView) {
    const edges = JSON.parse(byId("content").dataset.sample);
    sample = Array.from({ length: edges.length / 4 }, (_, n) => edges.slice(4 * n, 4 * n + 4));
    site.suggestPlaces(byId("place"));
    foldFilters();
    if (!keepsView) fitView();
    drawShapes();
    drawShade();
    previewing?.abort();
    previewing = new AbortController();
    for (const section of document.querySelectorAll("[data-preview]")) preview(section, previewing.signal);
  }

  async function preview(section, signal) {
    try {
      const reply = await fetch(section.dataset.preview, { signal });
      if (!reply.ok) throw new Error(reply.statusText);
      section.innerHTML = await reply.text();
    } catch {
      if (signal.aborted) return;
      Object.assign(section.querySelector(".state"), { className: "state bad", textContent: "Not reached" });
    }
    const state = section.querySelector(".state");
    document.querySelector(`[data-state-of="${section.dataset.name}"]`)?.replaceWith(state.cloneNode(true));
    site.announce(section.querySelector("h3").textContent);
    drawShapes();
  }

  function foldFilters() {
    document.querySelector(".filters")?.toggleAttribute("open", !narrow.matches);
  }

  document.addEventListener("submit", (event) => {
    if (event.target.id !== "search") return;
    event.preventDefault();
    go(addressOf(formParameters()));
  });
  document.addEventListener("change", ({ target }) => {
    if (target.id === "relation" && regions().length) go(addressOf(formParameters()), { keepsView: true });
  });
  screen.addEventListener("click", (event) => {
    const address = event.target.closest("a")?.getAttribute("href");
    const isPlain = !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
    if (address?.split("?")[0] !== home || !isPlain) return;
    event.preventDefault();
    go(address, { keepsView: byId("follow").checked && address.includes("bbox=") });
  });
  for (const type of ["mouseover", "focusin"]) {
    screen.addEventListener(type, ({ target }) => target.closest(".map") || light(target.closest(".card")));
  }
  for (const kind of Object.keys(HINTS)) {
    const button = byId(`draw-${kind}`);
    button.addEventListener("click", () => setDrawing(button.ariaPressed === "true" ? null : kind));
  }
  document.addEventListener("keydown", (event) => event.key === "Escape" && setDrawing(null));
  byId("search-view").addEventListener("click", () => searchView());
  byId("follow").addEventListener("change", ({ target }) => target.checked && searchView());
  narrow.addEventListener("change", foldFilters);
  addEventListener("popstate", () => location.search === shown || go(home + location.search, { isReturn: true }));

  take(false);
  map.on("zoomend", drawShapes);
  map.on("moveend", () => {
    drawShade();
    clearTimeout(moveTimer);
    if (byId("follow").checked && !isFitting) moveTimer = setTimeout(() => searchView({ isMove: true }), 300);
  });
})();
