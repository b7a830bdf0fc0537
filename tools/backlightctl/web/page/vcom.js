// Trimming VCOM, on its card and against a full-screen pattern.

import { byId, capitalised, element, setBadge, setSlider, setText } from "./dom.js";
import { PATTERNS, exactSize, paint, watchScale, watchSize } from "./patterns.js";
import { LatestOnly, act, complain } from "./server.js";

// As in `vcom tune`, up and right raise the voltage, which lowers the code.
const STEPS = { ArrowUp: -1, ArrowDown: 1, ArrowRight: -5, ArrowLeft: 5 };

const stage = byId("pattern");
const canvas = stage.querySelector("canvas");
const slider = byId("vcom-slider");
const choice = byId("pattern-name");
const trimmer = new LatestOnly("trim-vcom");

let vcom = null; // as the board last gave it, or null while it cannot be trimmed
let wantedCode;
let codeToPutBack = null;
let codeToStore;
let canvasEntry = null;
let asksOnLeaving = false;

const volts = () => `${vcom.volts.toFixed(3)} V`;

function trim(code) {
  if (!vcom) return;
  codeToPutBack ??= vcom.code;
  wantedCode = Math.min(Math.max(code, vcom.min_code), vcom.max_code);
  trimmer.send({ code: wantedCode });
}

async function askToStore() {
  await trimmer.finished;
  if (!vcom || vcom.stored) return;
  codeToStore = vcom.code;
  setText(byId("store-title"), `Store ${volts()} in the EEPROM?`);
  byId("store-question").showModal();
}

function problemWith(reply, isConnected) {
  if (!isConnected) return "The board is not answering.";
  if (!reply.ok) return `${capitalised(reply.error)}.`;
  return reply.hvs ? "VCOM is not trimmed during the stress test (HVS)." : "";
}

export function showVcom(reply, isConnected) {
  byId("vcom").hidden = !reply;
  const problem = reply ? problemWith(reply, isConnected) : "This board has no VCOM.";
  vcom = problem ? null : reply;
  setText(byId("vcom-problem"), problem);
  byId("vcom-problem").hidden = !problem;
  byId("vcom-controls").disabled = byId("vcom-stored").hidden = !vcom;
  if (!vcom) {
    setText(byId("vcom-volts"), "– V");
    setText(byId("vcom-code"), "");
    setText(byId("pattern-vcom"), problem);
    return;
  }
  const stored = vcom.stored ? "Stored" : "Not stored";
  if (!trimmer.isBusy) wantedCode = vcom.code;
  // The slider holds the code's negative, so that the voltage rises to the right.
  Object.assign(slider, { min: -vcom.max_code, max: -vcom.min_code });
  setSlider(slider, -wantedCode, volts());
  setText(byId("vcom-volts"), volts());
  setText(byId("vcom-code"), `code ${vcom.code}`);
  setText(byId("pattern-vcom"), `${volts()} · code ${vcom.code} · ${stored.toLowerCase()}`);
  setBadge(byId("vcom-stored"), stored, vcom.stored ? "" : "warning");
  // Not `disabled`, which would take the focus from a button that has just done its work.
  byId("store").ariaDisabled = vcom.stored;
  byId("put-back").ariaDisabled = (codeToPutBack ?? vcom.code) === vcom.code;
}

function drawPattern() {
  if (document.fullscreenElement !== stage || !canvasEntry) return;
  const pattern = PATTERNS[choice.selectedIndex];
  const size = exactSize(canvasEntry);
  canvas.style.visibility = size ? "" : "hidden";
  byId("pattern-problem").hidden = Boolean(size);
  setText(byId("pattern-title"), `${pattern.name} (${choice.selectedIndex + 1} of ${PATTERNS.length})`);
  setText(byId("pattern-size"), size ? `For a panel of about ${size.join(" × ")} pixels` : "");
  if (size) paint(canvas, pattern, size);
}

async function showPattern() {
  byId("flicker-warning").close();
  stage.hidden = byId("pattern-help").hidden = false;
  canvas.style.visibility = "hidden";
  try {
    await stage.requestFullscreen({ navigationUI: "hide" });
  } catch {
    stage.hidden = true;
    complain("This browser would not go full screen, so the pattern cannot be shown.");
  }
}

stage.onfullscreenchange = () => {
  const isShown = document.fullscreenElement === stage;
  stage.hidden = !isShown;
  document.querySelector("main").inert = isShown;
  (isShown ? stage : byId("show-pattern")).focus();
  drawPattern();
  if (asksOnLeaving) askToStore();
  asksOnLeaving = false;
};

stage.onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key;
  if (Object.hasOwn(STEPS, key)) {
    trim(wantedCode + STEPS[key]);
  } else if (event.repeat) {
    // Ignored: a held Space would strobe through the patterns.
  } else if (key === " ") {
    const step = event.shiftKey ? PATTERNS.length - 1 : 1;
    choice.selectedIndex = (choice.selectedIndex + step) % PATTERNS.length;
    drawPattern();
  } else if (key.toLowerCase() === "h") {
    byId("pattern-help").toggleAttribute("hidden");
  } else if (key === "Enter" || key === "Escape") {
    asksOnLeaving = key === "Enter";
    document.exitFullscreen();
  } else {
    return;
  }
  event.preventDefault();
};

watchSize(canvas, (entry) => {
  canvasEntry = entry;
  drawPattern();
});
watchScale(drawPattern);
visualViewport.addEventListener("resize", drawPattern);
choice.append(...PATTERNS.map(({ name }) => element("option", {}, name)));
slider.oninput = () => trim(-slider.valueAsNumber);
byId("show-pattern").onclick = () => byId("flicker-warning").showModal();
byId("accept-flicker").onclick = showPattern;
byId("put-back").onclick = () => codeToPutBack !== null && trim(codeToPutBack);
byId("store").onclick = askToStore;
byId("accept-store").onclick = async () => {
  byId("store-question").close();
  if (await act("store-vcom", { code: codeToStore })) codeToPutBack = null;
};
for (const cancel of document.querySelectorAll("dialog .cancel")) {
  cancel.onclick = () => cancel.closest("dialog").close();
}
