// Everyone in the library.

import { get } from "../api.js";
import { empty, field, fill, h, heading } from "../dom.js";
import { button } from "../feedback.js";
import { capital, count, joined } from "../format.js";
import { subjectDialog } from "../pickers.js";

const SEARCH_FROM = 8;

export const about = (subject) =>
  joined(
    subject.age != null && `${subject.age} years`,
    capital(subject.sex),
    subject.blood_group && `Blood group ${subject.blood_group}`,
    subject.condition,
  );

const row = (subject) =>
  h("li", h("a.item", { href: `#/subjects/${subject.id}` },
    h("span.grow", h("strong", subject.name), h("span.soft.small", about(subject))),
    h("span.end", count(subject.session_count, "session"))));

export default async function ({ root }) {
  const subjects = await get("/subjects");
  const add = (label) => button(label, () => subjectDialog(null, ({ id }) => (location.hash = `#/subjects/${id}`)), ".primary");
  const list = h("ul.card.list", subjects.map(row));
  const oninput = ({ target }) => {
    for (const item of list.children) item.hidden = !item.textContent.toLowerCase().includes(target.value.toLowerCase());
  };
  fill(
    root,
    heading("Subjects", "Each with their sessions, and the trend across them.", add("New subject")),
    subjects.length >= SEARCH_FROM && field("Search", h("input", { type: "search", oninput })),
    subjects.length ? list : empty("No subjects yet", "A subject is the person whom sessions belong to. A name or a code is all it takes.", add("Add the first")),
  );
}
