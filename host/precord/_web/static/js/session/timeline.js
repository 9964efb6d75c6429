// The zoomable time axis. Each change of view asks the server for just that stretch.

import { get, oneAtATime } from "../api.js";
import { h } from "../dom.js";
import { elapsed } from "../format.js";
import { key, plot } from "../plot.js";
import { figure, MARGIN, SPANS } from "./figure.js";

const NARROWEST_S = 0.5;
const closeUpS = () => (innerWidth < 600 ? 5 : 10);
const ZOOM = 3;

export function timelinePanel(session, whole, beatSignal, signal) {
  const durationS = whole.duration_s;
  const touch = matchMedia("(pointer: coarse)").matches; // there, a drag must scroll the page
  const marks = { beatSignal, started: session.started };
  const chart = plot("The session's signals and events against time", signal);
  let view = [0, durationS];
  let data = whole;
  let listening = false;

  function draw() {
    chart.draw((width) => {
      queueMicrotask(listen);
      return figure(data, { ...marks, dragmode: touch || marks.editing ? false : "zoom" }, width);
    });
    chart.element.classList.toggle("editing", Boolean(marks.editing));
  }

  function listen() {
    if (listening) return;
    listening = true;
    chart.element.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change && "xaxis.range[1]" in change) show(change["xaxis.range[0]"], change["xaxis.range[1]"]);
    });
  }

  const reload = oneAtATime(async () => {
    data = await get(`/sessions/${session.id}/timeline`, { from_s: view[0], to_s: view[1] });
    draw();
  });

  function describe() {
    const lengthS = view[1] - view[0];
    const digits = lengthS < 20 ? 1 : 0;
    where.textContent = `${elapsed(view[0], digits)} to ${elapsed(view[1], digits)}`;
    Object.assign(position, { max: durationS - lengthS, value: view[0], hidden: lengthS >= durationS });
    position.ariaValueText = where.textContent;
  }

  function show(fromS, toS) {
    const lengthS = Math.min(Math.max(toS - fromS, NARROWEST_S), durationS);
    const startS = Math.min(Math.max((fromS + toS - lengthS) / 2, 0), durationS - lengthS);
    view = [startS, startS + lengthS];
    describe();
    return reload();
  }

  const around = (timeS, lengthS = closeUpS()) => show(timeS - lengthS / 2, timeS + lengthS / 2);
  const zoom = (factor) => around((view[0] + view[1]) / 2, (view[1] - view[0]) * factor);
  const pan = (share) => show(...view.map((timeS) => timeS + share * (view[1] - view[0])));
  const tool = (symbol, ariaLabel, onclick) => h("button.square", { ariaLabel, title: ariaLabel, onclick }, symbol);
  const where = h("p.soft.small", { role: "status" });
  const position = h("input", {
    type: "range", min: 0, step: "any", ariaLabel: "Position in the session",
    oninput: () => show(position.valueAsNumber, position.valueAsNumber + view[1] - view[0]),
  });
  const tools = h(".row",
    tool("+", "Zoom in", () => zoom(1 / ZOOM)), tool("−", "Zoom out", () => zoom(ZOOM)),
    tool("‹", "Earlier", () => pan(-0.8)), tool("›", "Later", () => pan(0.8)),
    h("button", { onclick: () => show(0, durationS) }, "Show all"));
  const extras = h(".stack");
  const kinds = Object.keys(SPANS).filter((kind) => kind in whole.spans);
  const jump = (note) => h(`li.${note.kind}`, h("button.link", { onclick: () => around(note.time_s, 30) }, elapsed(note.time_s)), " ", note.text);
  const element = h(
    "section.card.stack.timeline",
    h(".row.spread", h("", h("h2", "Timeline"), where), tools),
    extras, chart.element, position,
    h(".row.spread", key(kinds.map((kind) => SPANS[kind].slice(1))), !touch && h("p.soft.small", "Drag across a trace to zoom.")),
    whole.notes.length > 0 && h("ul.events.small", { "aria-label": "Markers and alerts" }, whole.notes.map(jump)),
  );
  describe();
  draw();

  return {
    element, tools, extras, durationS, around, reload,
    view: () => view,
    data: () => data,
    beatSignal,
    /** Changes what is drawn over the signals. */
    mark: (changes) => (Object.assign(marks, changes), draw()),
    /** Calls `action(timeS, secondsPerPixel)` for a click or a tap on the plot. */
    onPoint(action) {
      chart.element.addEventListener("click", (event) => {
        const box = chart.element.getBoundingClientRect();
        const perPixel = (data.to_s - data.from_s) / (box.width - MARGIN.l - MARGIN.r);
        const timeS = data.from_s + (event.clientX - box.left - MARGIN.l) * perPixel;
        if (timeS >= data.from_s && timeS <= data.to_s) action(timeS, perPixel);
      });
    },
  };
}
