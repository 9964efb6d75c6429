// Importing files: dropped anywhere on the page, or chosen in a dialog.

import { upload } from "./api.js";
import { field, h, problem, select } from "./dom.js";
import { ask, complain, tell } from "./feedback.js";
import { count } from "./format.js";
import { follow, progressCard } from "./jobs.js";
import { subjectPicker } from "./pickers.js";

const MAX_BYTES = 2e9;
const SIGNALS = [
  ["", "Work it out"], ["ecg", "ECG"], ["ppg", "Pulse wave"], ["sound", "Sound"],
  ["motion", "Acceleration"], ["rr", "RR intervals"],
];

/** One list for each session: a WFDB header takes along the files that share its name. */
function grouped(files) {
  const stem = (file) => file.name.replace(/\.[^.]*$/, "");
  const headers = files.filter((file) => /\.hea$/i.test(file.name)).map(stem);
  const groups = new Map();
  for (const file of files) {
    const alone = !headers.includes(stem(file)) || /\.(csv|tsv|txt|xlsx|edf|wav)$/i.test(file.name);
    const orphan = headers.length === 1 && /\.(dat|mat|xyz)$/i.test(file.name);
    const name = orphan ? headers[0] : alone ? file : stem(file);
    groups.set(name, [...(groups.get(name) ?? []), file]);
  }
  return [...groups.values()];
}

async function importOne(files, settings) {
  if (files.reduce((sum, file) => sum + file.size, 0) > MAX_BYTES) {
    throw new Error(`${files[0].name} is over the limit of 2 GB. Split or compress it.`);
  }
  const form = new FormData();
  for (const file of files) form.append("files", file);
  for (const [name, value] of Object.entries(settings)) if (value) form.append(name, value);
  const stop = new AbortController();
  const shown = progressCard(`Sending ${files[0].name}`, () => stop.abort());
  const job = await upload("/imports", form, shown.update, stop.signal).finally(shown.close);
  return (await follow(job)).session_id;
}

/** Imports what it can. The rest comes back in a dialog, with the reason and the settings. */
async function importAll(files, settings) {
  const [imported, failed, reasons] = [[], [], []];
  for (const group of grouped(files)) {
    try {
      imported.push(await importOne(group, settings));
    } catch (error) {
      if (error.name === "AbortError") break;
      failed.push(...group);
      reasons.push(error.message);
    }
  }
  if (imported.length) {
    tell(`${count(imported.length, "session")} imported.`);
    const place = imported.length === 1 && !failed.length ? `#/sessions/${imported[0]}` : location.hash;
    if (place !== location.hash) location.hash = place;
    else dispatchEvent(new HashChangeEvent("hashchange"));
  }
  if (failed.length) await importDialog(settings, failed, reasons);
}

export async function importDialog(settings = {}, files = [], reasons = []) {
  const chosen = new DataTransfer();
  for (const file of files) chosen.items.add(file);
  const picker = h("input", { type: "file", multiple: true, required: true, files: chosen.files });
  const action = (data) => void importAll([...picker.files], Object.fromEntries(data)).catch(complain);
  const rate = h("input", { name: "rate_hz", type: "number", min: 0.001, max: 1e6, step: "any", value: settings.rate_hz ?? "" });
  ask(
    { title: reasons.length ? "That could not be imported" : "Import files", verb: "Import", action },
    reasons.slice(0, 5).map(problem),
    field("Files", picker, "Precord, EDF, BDF, WFDB (.hea with .dat), WAV, FLAC, OGG, MP3, CSV, text or XLSX. Up to 2 GB each."),
    await subjectPicker(Number(settings.subject_id)),
    h(
      ".pair",
      field("It holds", select("signal", SIGNALS, settings.signal)),
      field("Rate (Hz)", rate),
      field("Channel", h("input", { name: "channel", value: settings.channel ?? "" })),
    ),
    h("p.soft.small", "Set these three only where the file does not tell."),
  );
}

export function acceptDrops() {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files") && event.target.type !== "file";
  const mark = (on) => document.body.classList.toggle("dropping", on);
  addEventListener("dragover", (event) => mark(hasFiles(event)) && event.preventDefault());
  addEventListener("dragleave", (event) => event.relatedTarget || mark(false));
  addEventListener("drop", (event) => {
    mark(false);
    if (!hasFiles(event)) return;
    event.preventDefault();
    importAll([...event.dataTransfer.files], { subject_id: location.hash.match(/^#\/subjects\/(\d+)/)?.[1] });
  });
}
