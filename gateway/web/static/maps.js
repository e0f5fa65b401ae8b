// Leaflet maps: the base map, footprints, shading and drawing. Longitudes run on past 180°.
"use strict";

const maps = (() => {
  const TURNS = [-360, 0, 360];
  const OUTLINES = {
    land: { color: "#86a9bf", weight: 0.7, fillColor: "#f6f3ea", fillOpacity: 1 },
    lakes: { color: "#86a9bf", weight: 0.5, fillColor: "#cfe3ef", fillOpacity: 1 },
    states: { color: "#cfc7b6", weight: 0.5 },
    countries: { color: "#a39987", weight: 0.6 },
  };
  // From this zoom on, the server draws the view, with rivers, counties and names.
  const DRAWN_ZOOM = 5;
  const SHADES = ["#fee08b", "#fdc96b", "#fbb056", "#f99b45", "#f28038", "#ec6530", "#db4a2e", "#c9302c"];
  const CELL = 9;

  const escaped = (text) => site.element("span", {}, text).innerHTML;
  const latLngs = (points, turn) => points.map(([x, y]) => [y, x + turn]);

  function create(element, options = {}) {
    const { tiles, credit } = element.dataset;
    const map = L.map(element, {
      minZoom: 0,
      maxZoom: tiles ? 18 : 13,
      zoomSnap: 0.5,
      maxBounds: [[-85, -540], [85, 540]],
      ...options,
    });
    map.attributionControl.setPrefix("Leaflet");
    ["outlines", "detail", "shading"].forEach((name, n) => (map.createPane(name).style.zIndex = 210 + n));
    map.getPane("shading").style.mixBlendMode = "multiply";
    if (tiles) {
      L.tileLayer(tiles, { attribution: escaped(credit) }).addTo(map);
    } else {
      map.attributionControl.addAttribution("Made with Natural Earth and US Census outlines");
      addOutlines(map);
      addDetail(map);
    }
    return map;
  }

  async function addOutlines(map) {
    const reply = await fetch(`${site.root}/map/outlines.json`).catch(() => null);
    if (!reply?.ok) return;
    const outlines = await reply.json();
    const renderer = L.canvas({ pane: "outlines", padding: 0.4 });
    for (const turn of TURNS) {
      L.geoJSON(outlines, {
        renderer,
        interactive: false,
        style: (feature) => OUTLINES[feature.properties.layer],
        coordsToLatLng: ([x, y]) => L.latLng(y, x + turn),
      }).addTo(map);
    }
  }

  function addDetail(map) {
    let shown, latest, timer;
    function draw() {
      const bounds = map.getBounds();
      const { x, y } = map.getSize();
      if (map.getZoom() < DRAWN_ZOOM || bounds.getNorth() > 85 || bounds.getSouth() < -85 || Math.min(x, y) < 50) {
        latest = null;
        shown?.remove();
        return;
      }
      const scale = Math.min(1, 2048 / Math.max(x, y));
      const [width, height] = [x, y].map((side) => Math.round(side * scale));
      const query = new URLSearchParams({ bbox: boxText(bounds, 6), width, height, projection: "mercator" });
      const image = (latest = L.imageOverlay(`${site.root}/map?${query}`, bounds, { pane: "detail" }));
      image.on("error", () => image.remove());
      image.on("load", () => {
        if (image !== latest) return image.remove();
        shown?.remove();
        shown = image;
      });
      image.addTo(map);
    }
    map.on("moveend", () => {
      clearTimeout(timer);
      timer = setTimeout(draw, 80);
    });
  }

  // West above east crosses 180°.
  function boxText(bounds, decimals) {
    const wrapped = (x) => L.Util.wrapNum(x, [-180, 180], true);
    const clamped = (y) => Math.max(-90, Math.min(90, y));
    const isRound = bounds.getEast() - bounds.getWest() >= 360;
    const [west, east] = isRound ? [-180, 180] : [bounds.getWest(), bounds.getEast()].map(wrapped);
    return [west, clamped(bounds.getSouth()), east, clamped(bounds.getNorth())]
      .map((edge) => Number(edge.toFixed(decimals)))
      .join(",");
  }

  function boxOf(shape) {
    if (shape.box) return shape.box;
    const bounds = L.latLngBounds(latLngs(shape.line ?? shape.rings[0], 0));
    return [bounds.getWest(), bounds.getSouth(), bounds.getEast(), bounds.getNorth()];
  }

  // The boxes are put on whichever side of 180° keeps them closest together.
  function fit(map, boxes, padding = 30) {
    const around = (centre) =>
      L.latLngBounds(
        boxes.flatMap(([west, south, east, north]) => {
          const turn = 360 * Math.round((centre - (west + east) / 2) / 360);
          return [[Math.max(south, -75), west + turn], [Math.min(north, 80), east + turn]];
        }),
      );
    const width = (bounds) => bounds.getEast() - bounds.getWest();
    let bounds = L.latLngBounds([-55, -165], [72, 175]);
    if (boxes.length) bounds = width(around(180)) < Math.min(200, width(around(0)) - 1) ? around(180) : around(0);
    const maxZoom = map.getContainer().dataset.tiles ? 14 : 10;
    map.fitBounds(bounds, { padding: [padding, padding], maxZoom, animate: false });
  }

  // A shape too small to see gets a dot.
  function shapes(map, list, style) {
    const layers = list.flatMap((shape) => {
      const [west, south, east, north] = boxOf(shape);
      const size = map.project([south, east]).subtract(map.project([north, west]));
      const turns = east - west >= 360 ? [0] : TURNS;
      return turns.map((turn) => {
        const bounds = L.latLngBounds([south, west + turn], [north, east + turn]);
        if (Math.max(size.x, size.y) < 7) return L.circleMarker(bounds.getCenter(), { ...style, radius: 4.5 });
        if (shape.box) return L.rectangle(bounds, style);
        if (shape.line) return L.polyline(latLngs(shape.line, turn), { ...style, fill: false });
        return L.polygon(shape.rings.map((ring) => latLngs(ring, turn)), style);
      });
    });
    return L.featureGroup(layers);
  }

  // A box counts for less in each cell the more cells it has, or maps of the world would drown all others.
  function density(map, boxes, columns, rows) {
    const cells = new Float32Array(columns * rows);
    for (const [west, south, east, north] of boxes) {
      for (const turn of TURNS) {
        const corner = (y, x) => map.latLngToContainerPoint([y, x + turn]).divideBy(CELL).floor();
        const [from, to] = [corner(north, west), corner(south, east)];
        const weight = ((to.x - from.x + 1) * (to.y - from.y + 1)) ** -0.7;
        for (let row = Math.max(0, from.y); row <= Math.min(rows - 1, to.y); row++) {
          for (let column = Math.max(0, from.x); column <= Math.min(columns - 1, to.x); column++) {
            cells[row * columns + column] += weight;
          }
        }
      }
    }
    return cells;
  }

  function shading(map, boxes) {
    const { x, y } = map.getSize().divideBy(CELL).ceil();
    const cells = density(map, boxes, x, y);
    const most = Math.max(1, cells.reduce((a, b) => Math.max(a, b), 0));
    const canvas = site.element("canvas", { width: x * CELL || 1, height: y * CELL || 1 });
    const pen = canvas.getContext("2d");
    cells.forEach((weight, at) => {
      const level = Math.log1p(8 * weight) / Math.log1p(8 * most);
      if (level < 0.07) return;
      pen.fillStyle = SHADES[Math.min(SHADES.length - 1, Math.floor(level * SHADES.length))];
      pen.globalAlpha = Math.min(0.75, level * 1.5);
      pen.fillRect((at % x) * CELL, Math.floor(at / x) * CELL, CELL, CELL);
    });
    const corners = [[0, 0], [canvas.width, canvas.height]].map((point) => map.containerPointToLatLng(point));
    return L.svgOverlay(canvas, L.latLngBounds(corners), { pane: "shading" });
  }

  // Calls `done` with the parameter for what was drawn. It returns the way to stop.
  function draw(map, kind, style, done) {
    const surface = map.getContainer();
    const listening = new AbortController();
    const on = (type, handler) =>
      surface.addEventListener(type, (event) => event.target.closest(".leaflet-control") || handler(event), {
        signal: listening.signal,
      });
    const at = (event) => map.mouseEventToLatLng(event);
    const isNear = (point, event) =>
      map.latLngToContainerPoint(point).distanceTo(map.mouseEventToContainerPoint(event)) < 10;
    const decimals = Math.max(1, Math.ceil(map.getZoom() / 3));
    const sketch = L.polygon([], style).addTo(map);
    const start = L.circleMarker([0, 0], { ...style, dashArray: null, radius: 5 });
    const points = [];

    function add(event) {
      points.push(at(event));
      start.setLatLng(points[0]).addTo(map);
    }

    function finishPolygon() {
      if (points.length < 3) return;
      const turn = 360 * Math.round(points[0].lng / 360);
      const pair = ({ lng, lat }) => [lng - turn, lat].map((each) => Number(each.toFixed(decimals))).join(",");
      done({ polygon: points.map(pair).join(",") });
    }

    if (kind === "box") {
      // By dragging, or by two clicks.
      on("pointerdown", (event) => points.length || add(event));
      on("pointermove", (event) => {
        const [from, to] = [points[0], at(event)];
        if (from) sketch.setLatLngs([from, [from.lat, to.lng], to, [to.lat, from.lng]]);
      });
      on("pointerup", (event) => {
        if (!points.length || isNear(points[0], event)) return;
        done({ bbox: boxText(L.latLngBounds(points[0], at(event)), decimals) });
      });
    } else {
      on("pointerup", (event) => {
        if (points.length && (isNear(points[0], event) || isNear(points.at(-1), event))) return finishPolygon();
        add(event);
        sketch.setLatLngs(points);
      });
      on("pointermove", (event) => points.length && sketch.setLatLngs([...points, at(event)]));
      on("keydown", (event) => event.key === "Enter" && finishPolygon());
    }
    const handlers = [map.dragging, map.doubleClickZoom];
    handlers.forEach((each) => each.disable());
    surface.classList.add("drawing");
    return () => {
      listening.abort();
      sketch.remove();
      start.remove();
      surface.classList.remove("drawing");
      // Later, so that the double click that ends a polygon does not zoom.
      setTimeout(() => surface.matches(".drawing") || handlers.forEach((each) => each.enable()), 100);
    };
  }

  function showFootprint(element) {
    const list = JSON.parse(element.dataset.shapes);
    const map = create(element, { scrollWheelZoom: false });
    let drawn;
    map.on("zoomend", () => {
      drawn?.remove();
      drawn = shapes(map, list, { color: "#c8321e", weight: 2, fillOpacity: 0.12, interactive: false }).addTo(map);
    });
    fit(map, list.map(boxOf), 50);
  }

  document.querySelectorAll("#footprint").forEach(showFootprint);
  return { create, boxText, boxOf, fit, shapes, shading, draw };
})();
