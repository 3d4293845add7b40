// The Episodes page: zooming and clicking the timeline, the table's rows, and taking a time from a strip.
(() => {
  "use strict";
  window.afdash ||= {};
  window.dash_clientside ||= {};
  window.dash_clientside.afdash ||= {};
  window.dashAgGridFunctions ||= {};
  const { afdash } = window;
  const callbacks = window.dash_clientside.afdash;
  const { setProps } = afdash;
  const plotOf = (id) => document.querySelector(`#${id} .js-plotly-plot`);
  const NARROWEST_S = 10;
  const REACH_PX = 5; // a click this close to a run counts as on it
  const DOUBLE_CLICK_MS = 250;
  const FIELDS = { "episodes-onset": "episodes-from", "episodes-end": "episodes-to", "episodes-window": "episodes-at" };

  // The zoom is an option, so the address keeps it and the server draws that part in more detail.
  function zoomTo(from, to) {
    const total = plotOf("episodes-timeline")?.layout.xaxis.maxallowed;
    if (!total) return;
    const width = Math.min(Math.max(to - from, NARROWEST_S), total);
    const start = Math.min(Math.max((from + to - width) / 2, 0), total - width);
    const { zoom: _before, ...options } = afdash.state.options;
    if (width < total - 0.1) options.zoom = `${start.toFixed(1)}-${(start + width).toFixed(1)}`;
    afdash.set({ options });
  }
  const zoomOut = () => zoomTo(0, Number.MAX_VALUE);

  function zoomBy(how) {
    const total = plotOf("episodes-timeline")?.layout.xaxis.maxallowed;
    const [from, to] = afdash.state.options.zoom?.split("-").map(Number) ?? [0, total];
    const half = (to - from) / 2;
    const viewed = afdash.state.start_s + (afdash.state.duration_s ?? 0) / 2;
    const centre = from < viewed && viewed < to ? viewed : from + half;
    const spans = {
      earlier: [from - half, to - half],
      later: [from + half, to + half],
      in: [centre - half / 3, centre + half / 3],
      out: [from - 2 * half, to + 2 * half],
    };
    if (how === "whole") zoomOut();
    else zoomTo(...(spans[how] ?? how.split(",").map(Number)));
  }

  let clickTimer = null;
  let resetAt = -Infinity;
  callbacks.timelineZoomed = (change) => {
    const byDoubleClick = performance.now() - resetAt < 4 * DOUBLE_CLICK_MS;
    if (change && "xaxis.range[0]" in change && !byDoubleClick) zoomTo(change["xaxis.range[0]"], change["xaxis.range[1]"]);
  };

  let revealing = false; // whether the next strips that are drawn should be scrolled into sight
  function pick(time_s, reach_s, whole_run) {
    revealing = true;
    setProps("episodes-picked", { data: { time_s, reach_s, whole_run, nonce: Date.now() } });
  }

  function timelineClicked(plot, time, y) {
    const { xaxis, yaxis } = plot._fullLayout;
    const second = clickTimer !== null;
    clearTimeout(clickTimer);
    clickTimer = null;
    if (second) {
      resetAt = performance.now();
      zoomOut();
      return;
    }
    clickTimer = setTimeout(() => {
      clickTimer = null;
      if (plot.isConnected) pick(time, xaxis.p2d(REACH_PX) - xaxis.p2d(0), y <= yaxis._offset + yaxis._length);
    }, DOUBLE_CLICK_MS);
  }

  // As afdash/metadata/clock.py writes it.
  function timeText(time) {
    const start = afdash.propsOf("episodes-chosen").data.time_of_day_s;
    const tenths = Math.round((time + (start ?? 0)) * 10);
    const hours = Math.floor(tenths / 36000);
    const padded = (text, length) => String(text).padStart(length, "0");
    const rest = `${padded(Math.floor(tenths / 600) % 60, 2)}:${padded(((tenths % 600) / 10).toFixed(1), 4)}`;
    return `${start === null ? hours : padded(hours % 24, 2)}:${rest}`;
  }

  function stripClicked(id, time) {
    if (!document.getElementById(FIELDS[id])) return;
    setProps(FIELDS[id], { value: timeText(time) });
    const viewer = document.getElementById(id).paper;
    viewer.show({ ...viewer.now.data, proposed: time });
  }

  // Plotly reports clicks on points only, and here every place is a time.
  let pressed = null;
  document.addEventListener("pointerdown", (event) => {
    const plot = event.button === 0 && event.target.closest?.(".episodes .nsewdrag")?.closest(".js-plotly-plot");
    pressed = plot ? { plot, x: event.clientX, y: event.clientY } : null;
  }, true);
  document.addEventListener("pointerup", ({ clientX, clientY }) => {
    if (!pressed || Math.hypot(clientX - pressed.x, clientY - pressed.y) > REACH_PX) return;
    const { plot } = pressed;
    const [{ left, top }, { xaxis }] = [plot.getBoundingClientRect(), plot._fullLayout];
    const time = xaxis.p2d(clientX - left - xaxis._offset);
    pressed = null;
    timelineClicked(plot, time, clientY - top);
  }, true);

  // A strip that shows another instant goes to it; one that is only drawn again stays where the user left it.
  callbacks.stripSent = (sheet, id) => {
    const host = document.getElementById(id);
    if (!host) return;
    host.parentElement.hidden = !sheet;
    if (!sheet) return;
    const name = `ECG strip: ${host.previousElementSibling.textContent.toLowerCase()}`;
    const viewer = host.paper ?? afdash.paper.mount(host, { name, compact: true, clicked: (time) => stripClicked(id, time) });
    const stays = String(viewer.now.data?.marked) === String(sheet.marked);
    viewer.show(afdash.paper.unpack(sheet), stays ? {} : { at: null, calipers: null, march: null });
  };

  callbacks.episodeShown = () => {
    if (revealing) setTimeout(() => document.querySelector(".strip:not([hidden])")?.scrollIntoView({ block: "nearest" }), 50);
    revealing = false;
  };

  window.dashAgGridFunctions.chooseEpisodeRow = ({ data, event, type }) => {
    if (type === "cellKeyDown" && event.key !== "Enter") return;
    setTimeout(() => pick(data.start_s + data.duration_s / 2, 0, true));
  };

  let shownStart = null;
  window.dashAgGridFunctions.showChosenRow = ({ api }) => {
    api.forEachNode((node) => {
      if (!node.data.chosen || node.data.start_s === shownStart) return;
      shownStart = node.data.start_s;
      setTimeout(() => api.isDestroyed() || api.ensureNodeVisible(node));
    });
  };

  document.addEventListener("click", ({ target }) => {
    const { zoom, lastMinutes } = target.closest?.(".episodes button")?.dataset ?? {};
    if (zoom) {
      zoomBy(zoom);
      plotOf("episodes-timeline")?.scrollIntoView({ block: "nearest" });
    }
    if (lastMinutes) {
      const { trend, ...window } = JSON.parse(lastMinutes);
      afdash.set({ path: "/termination", ...window, options: { ...afdash.state.options, trend } });
    }
  });
})();
