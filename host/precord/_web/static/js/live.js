// The recording under way, as the server tells it.

import { API, get, post, UNREACHABLE } from "./api.js";

const RETRY_MS = 1500;

export const isActive = (recording) => !["idle", "done", "failed"].includes(recording.state);

let justBegun = false;

export async function begin(plan) {
  await post("/recording", plan);
  justBegun = true;
}

/** The recording to show, or null if the one just begun is over already: then its session opens. */
export async function toShow() {
  const ours = justBegun;
  justBegun = false;
  const recording = await get("/recording");
  if (!ours || recording.state !== "done") return recording;
  location.hash = `#/sessions/${recording.session_id}`;
  return null;
}

export function showOnAir(recording) {
  const link = document.getElementById("on-air");
  link.hidden = !isActive(recording);
  link.hash = recording.guide_s == null ? "#/record" : "#/breathing";
}

/**
 * Calls `onFrame` until `signal` aborts, and `onLink` with a message while the server is away.
 * The next frame is asked for only once this one is painted, so a hidden tab costs nothing.
 */
export function watch(signal, onFrame, onLink) {
  if (signal.aborted) return;
  const socket = new WebSocket(`${location.origin.replace("http", "ws")}${API}/live`);
  const next = () => socket.readyState === WebSocket.OPEN && socket.send("");
  const close = () => socket.close();
  socket.onopen = () => (onLink(""), next());
  socket.onmessage = (message) => {
    if (signal.aborted) return;
    const recording = JSON.parse(message.data);
    requestAnimationFrame(next);
    showOnAir(recording);
    onFrame(recording);
  };
  socket.onclose = () => {
    signal.removeEventListener("abort", close);
    if (signal.aborted) return;
    onLink(UNREACHABLE);
    setTimeout(watch, RETRY_MS, signal, onFrame, onLink);
  };
  signal.addEventListener("abort", close);
}
