// Choosing a subject and a board, and the form that describes a subject.

import { get, patch, post } from "./api.js";
import { field, fill, h, numberOrNull, options, select, warnings } from "./dom.js";
import { ask, button } from "./feedback.js";
import { capital } from "./format.js";

export const SENSORS = [["ecg", "ECG"], ["sound", "Chest sound"], ["motion", "Motion"], ["ppg", "Pulse"]];
const BLOOD_GROUPS = ["A+", "A-", "B+", "B-", "AB+", "AB-", "O+", "O-"];
const UNSTATED = ["", "Not stated"];
const LINKS = { usb: "USB", ble: "Bluetooth" };

/** Adds a subject, or changes the one given. */
export function subjectDialog(subject, onSaved) {
  const text = (name, more) => h("input", { name, value: subject?.[name] ?? "", autocomplete: "off", ...more });
  const sexes = ["female", "male", "other"].map((sex) => [sex, capital(sex)]);
  async function action(data) {
    const fields = { ...Object.fromEntries(data), age: numberOrNull(data.get("age")) };
    onSaved(await (subject ? patch(`/subjects/${subject.id}`, fields) : post("/subjects", fields)));
  }
  ask(
    { title: subject ? "Edit subject" : "New subject", verb: "Save", action },
    field("Name", text("name", { required: true, maxLength: 200 }), "A code such as S01 works as well."),
    h(
      ".pair",
      field("Age", text("age", { type: "number", min: 0, max: 130 })),
      field("Sex", select("sex", [UNSTATED, ...sexes], subject?.sex)),
      field("Blood group", select("blood_group", [UNSTATED, ...BLOOD_GROUPS.map((g) => [g, g])], subject?.blood_group)),
    ),
    field("Condition", text("condition", { maxLength: 200 }), "Sessions can be grouped by it."),
    field("Notes", h("textarea", { name: "notes", rows: 3, maxLength: 10000, value: subject?.notes ?? "" })),
  );
}

function withButton(label, control, extra) {
  const labelled = field(label, control);
  labelled.classList.add("grow");
  return h(".row.ends", labelled, extra);
}

/** A form's `subject_id`. */
export async function subjectPicker(chosen) {
  const subjects = (await get("/subjects")).map((subject) => [subject.id, subject.name]);
  const known = subjects.some(([id]) => id === chosen);
  const list = select("subject_id", [["", "No subject"], ...subjects], known ? chosen : "");
  const add = (subject) => list.add(new Option(subject.name, subject.id, false, true));
  return withButton("Subject", list, button("New subject", () => subjectDialog(null, add)));
}

export const deviceName = (device) => (device === "sim" ? "Virtual board" : device.replace(/^ble:/, ""));

/** A form's `device`. USB is searched at once; Bluetooth takes seconds, so it waits to be asked. */
export async function devicePicker() {
  const list = h("select", { name: "device", onchange: () => sessionStorage.setItem("device", list.value) });
  const told = h(".stack", { role: "status" });
  async function search(ble) {
    const { devices, warnings: failures } = await get("/devices", { ble });
    const usable = devices.filter((one) => one.usable);
    const label = (one) => deviceName(one.device) + (one.link in LINKS ? ` (${LINKS[one.link]}, ${one.description})` : "");
    const choices = usable.map((one) => [one.device, label(one)]);
    const last = sessionStorage.getItem("device");
    if (!ble && last?.startsWith("ble:")) choices.unshift([last, `${deviceName(last)} (Bluetooth)`]);
    fill(list, options(choices));
    if (!ble && choices.some(([device]) => device === last)) list.value = last;
    const faults = [...devices.filter((one) => !one.usable).map((one) => one.description), ...failures];
    const none = "No board was found. The virtual board runs the real firmware on a simulated wearer.";
    fill(told, faults.length > 0 && warnings(faults), choices.length === 1 && h("p.soft.small", none));
  }
  const again = button("Search", async () => {
    fill(told, h("p.soft.small", "Searching USB and Bluetooth…"));
    await search(true);
    sessionStorage.setItem("device", list.value);
  });
  await search(false);
  return h(".field", withButton("Device", list, again), told);
}
