// The stretch that analyses use, and its HRV, which follows every change at once.

import { get, oneAtATime } from "../api.js";
import { card, field, fill, h, problem, select, tiles, warnings } from "../dom.js";
import { button, complain } from "../feedback.js";
import { capital, duration, elapsed, fixed, parseElapsed } from "../format.js";

const FIGURES = [
  ["mean_hr_bpm", "Mean HR", "bpm", 1], ["sdnn_ms", "SDNN", "ms", 1], ["rmssd_ms", "RMSSD", "ms", 1],
  ["pnn50_percent", "pNN50", "%", 1], ["lf_hf", "LF/HF", "", 2],
];
const MARGINS = ["very-low", "low", "medium", "strong", "very-strong"];
const CORRECTIONS = [["auto", "Automatic"], ["none", "None"], ...MARGINS.map((name) => [name, capital(name.replace("-", " "))])];

export function stretchPanel(path, contents, timeline) {
  const hasHrv = contents.analyses.includes("hrv");
  const [figures, remarks] = [h("dl.tiles", { "aria-live": "polite" }), h(".stack")];
  const length = h("p.soft.small");
  const brief = h("p.small");
  let chosen = null; // null is the whole session

  const number = (name, value, min, max) => h("input", { name, type: "number", value, min, max, required: true });
  const choices = h(
    "form.pair",
    { onchange: () => choices.reportValidity() && refresh(), onsubmit: (event) => event.preventDefault() },
    field("Artifact correction", select("correction", CORRECTIONS)),
    field("Detrending", select("detrend", [["smoothness", "Smoothness priors"], ["none", "None"]])),
    field("Lambda", number("lambda", 500, 1, 100000)),
    field("Spectrum", select("spectrum", [["welch", "Welch"], ["ar", "Autoregressive"], ["lomb", "Lomb–Scargle"]])),
    field("Window (s)", number("window_s", 300, 30, 86400)),
  );
  const settings = () => Object.fromEntries(new FormData(choices));
  const range = () => (chosen ? { from_s: chosen[0], to_s: chosen[1] } : {});

  const refresh = oneAtATime(async () => {
    if (!hasHrv) return;
    try {
      const hrv = await get(`${path}/hrv`, { ...range(), ...settings() });
      const rows = FIGURES.map(([name, label, unit, digits]) => [label, fixed(hrv.metrics[name], digits), unit]);
      fill(figures, tiles([...rows, ["Intervals", `${hrv.interval_count}`], ["Corrected", fixed(hrv.corrected_percent, 1), "%"]]));
      const inBrief = rows.slice(0, 3).map(([label, value, unit]) => [" · ", `${label} `, h("strong", value ?? "–"), ` ${unit}`]);
      fill(brief, chosen ? "The stretch" : "The whole session", inBrief);
      fill(remarks, hrv.warnings.length > 0 && warnings(hrv.warnings));
    } catch (error) {
      fill(figures);
      fill(brief);
      fill(remarks, problem(error.message));
    }
  });

  function choose(fromS, toS) {
    toS = Math.min(toS, timeline.durationS);
    if (fromS >= toS) throw new Error("A stretch must begin before it ends, inside the session.");
    chosen = fromS > 0 || toS < timeline.durationS - 0.05 ? [fromS, toS] : null;
    [from.value, to.value] = [elapsed(fromS, 1), elapsed(toS, 1)];
    length.textContent = chosen ? `${duration(toS - fromS)}, shaded on the timeline` : "The whole session";
    timeline.mark({ stretch: chosen });
    return refresh();
  }

  function typed() {
    try {
      const [fromS, toS] = [parseElapsed(from.value), parseElapsed(to.value)];
      if (fromS < toS || document.activeElement !== to) choose(fromS, toS); // unless the end comes next
    } catch (error) {
      complain(error);
    }
  }

  const [from, to] = [0, 1].map(() => h("input.time", { autocomplete: "off", onchange: () => setTimeout(typed) }));
  const element = card(
    null,
    h(".row.spread.ends", h("", h("h2", "Stretch to analyse"), length), h(".row.ends",
      field("From", from), field("To", to),
      button("Use the view", () => choose(...timeline.view().map((timeS) => Math.round(timeS * 10) / 10))),
      button("Whole session", () => choose(0, Infinity)))),
    hasHrv && [figures, remarks, h("details", h("summary.soft.small", "HRV settings"), choices)],
  );
  choose(0, Infinity);
  return { element, brief, range, settings, refresh };
}
