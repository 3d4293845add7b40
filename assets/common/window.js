// The time window in the bar above the pages: moving it, and playing it through the recording.
(() => {
  "use strict";
  const afdash = (window.afdash = window.afdash || {});
  const callbacks = ((window.dash_clientside ||= {}).afdash ||= {});
  const { setProps } = afdash;
  const roomFor = (length, total) => Math.max(Math.round((total - length) * 10) / 10, 0);
  const SHORTEST_S = 4;
  let timer = null;

  const slider = () => document.getElementById("bar-start")?.slider;

  function moveTo(start) {
    slider()?.show({ values: [start] });
    afdash.set({ start_s: start, duration_s: afdash.propsOf("bar-length")?.value }, { dragged: true });
  }

  afdash.latestStart = () => slider()?.now.max ?? 0;
  document.addEventListener("slid", ({ target, detail: [start] }) => target.id === "bar-start" && moveTo(start));

  callbacks.lengthPicked = (length, total) => {
    if (!slider()) return;
    afdash.stopPlaying(length);
    slider().show({ max: roomFor(length, total) });
    moveTo(Math.min(slider().now.values[0], afdash.latestStart()));
  };

  // A point of the trend carries its window's start.
  callbacks.timeClicked = (click) => {
    const { duration_s: length, start_s: before } = afdash.state;
    const start = click?.points[0]?.customdata ?? before;
    afdash.set({ start_s: start, duration_s: Math.min(length ?? 10, 10) }, { redraw: !length || length > 10 });
    if (length && length <= 10) slider()?.show({ values: [start] });
  };

  // Playing goes on only if the window has the length it is played with.
  let playedLength = null;
  afdash.stopPlaying = (length) => {
    if (timer === null || length === playedLength) return;
    clearInterval(timer);
    timer = null;
    setProps("bar-play", { children: "Play" });
  };

  callbacks.playPressed = (_clicks, length, total) => {
    if (timer !== null) return afdash.stopPlaying();
    playedLength = roomFor(length, total) ? length : Math.max(SHORTEST_S, total >= 30 ? 10 : 0);
    setProps("bar-play", { children: "Pause" });
    timer = setInterval(() => {
      if (afdash.busy()) return;
      const [room, now] = [roomFor(playedLength, total), afdash.state.start_s];
      moveTo(now >= room ? 0 : Math.min(Math.round(now * 10 + playedLength * 2.5) / 10, room));
    }, 500);
    if (playedLength !== length) setProps("bar-length", { value: playedLength });
  };
})();
