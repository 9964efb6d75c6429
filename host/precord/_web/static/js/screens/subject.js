// One subject: their details, their sessions, and the trend across them.

import { get, patch } from "../api.js";
import { card, empty, fill, h, heading } from "../dom.js";
import { button, complain, tell } from "../feedback.js";
import { fixed, joined, sessionDate } from "../format.js";
import { importDialog } from "../importing.js";
import { follow } from "../jobs.js";
import { subjectDialog } from "../pickers.js";
import { axis, colour, key, loadPlotly, plot } from "../plot.js";
import { sessionRow } from "../rows.js";
import { about } from "./subjects.js";

// Title and unit, then each line's key, label and colour.
const TRENDS = [
  ["Heart-rate variability", "ms", [["rmssd_ms", "RMSSD", "blue"], ["sdnn_ms", "SDNN", "orange"]]],
  ["Mean heart rate", "bpm", [["mean_hr_bpm", "Heart rate", "red"]]],
  ["Snoring", "an hour", [["snores_per_hour", "Snores", "purple"]]],
];

function trend([title, unit, lines], sessions, signal) {
  const known = sessions.filter((session) => session.summary?.[lines[0][0]] != null).reverse();
  if (!known.length) return null;
  const chart = plot(`${title} across sessions. The list of sessions gives the figures.`, signal);
  const days = known.map((session) => (session.started ?? session.added).slice(0, 10));
  chart.draw((width) => {
    const every = Math.ceil(known.length / (width / 70));
    const tickvals = [...days.keys()].filter((index) => index % every === 0);
    const label = (index) => new Date(days[index]).toLocaleDateString("en-GB", { timeZone: "UTC", day: "numeric", month: "short" });
    return [
      lines.map(([name, text, hue]) => ({
        y: known.map((session) => session.summary[name]),
        text: known.map(sessionDate),
        mode: "lines+markers",
        line: { color: colour(hue), width: 2 },
        marker: { size: 7 },
        cliponaxis: false,
        hovertemplate: `${text} %{y:.1f} ${unit}<br>%{text}<extra></extra>`,
      })),
      {
        height: 180,
        margin: { l: 34, r: 8, t: 8, b: 24 },
        xaxis: axis({ showgrid: false, range: [-0.5, known.length - 0.5], tickvals, ticktext: tickvals.map(label) }),
        yaxis: axis({ rangemode: unit === "bpm" ? "normal" : "tozero", nticks: 5 }),
      },
    ];
  });
  return card(title, chart.element, key(lines.map(([, label, hue]) => [`${label} (${unit})`, hue])));
}

function figures({ summary }) {
  const told = (name, before, after) => summary?.[name] != null && `${before}${fixed(summary[name])} ${after}`;
  const words = joined(told("mean_hr_bpm", "", "bpm"), told("rmssd_ms", "RMSSD ", "ms"), told("sdnn_ms", "SDNN ", "ms"), told("snores_per_hour", "", "snores/h"));
  return h("span.soft.small.figures", words);
}

export default async function ({ root, signal, id, refresh }) {
  const { subject, sessions, job } = await get(`/subjects/${id}`);
  const body = h(".stack");
  const setTrashed = (trashed) => patch(`/subjects/${id}`, { trashed });

  async function show(sessions) {
    if (!sessions.length) return fill(body, empty("No sessions yet", "Record one, or drop a file on this page to import it for this subject."));
    const trends = h(".columns");
    fill(body, trends, h("h2", "Sessions"), h("ul.card.list", sessions.map((one) => sessionRow(one, false, figures(one)))));
    await loadPlotly();
    fill(trends, TRENDS.map((one) => trend(one, sessions, signal)));
  }

  async function trash() {
    await setTrashed(true);
    location.hash = "#/subjects";
    tell("The subject and their sessions are in the trash.", async () => {
      await setTrashed(false);
      location.hash = `#/subjects/${id}`;
    });
  }

  if (subject.trashed) {
    const restore = button("Restore", () => setTrashed(false).then(refresh), ".primary");
    return fill(root, heading(subject.name, about(subject)), empty("In the trash", "This subject and their sessions were deleted.", restore));
  }
  fill(
    root,
    heading(subject.name, about(subject),
      button("Edit", () => subjectDialog(subject, refresh)),
      button("Delete", trash, ".danger"),
      button("Import", () => importDialog({ subject_id: id })),
      h("a.button.primary", { href: `#/record/${id}` }, "Record")),
    subject.notes && h("p.card.prose", subject.notes),
    body,
  );
  await show(sessions);
  if (job) follow(job).then(async () => signal.aborted || show((await get(`/subjects/${id}`)).sessions)).catch(complain);
}
