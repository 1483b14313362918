// The connection, the controls and the sound. All state lives in the graph.

import { $ } from "./dom.js";
import * as panels from "./panels.js";
import { showStage } from "./stage.js";

let socket = null;
let audio = null;
let previous = null;

function send(action, details = {}) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ action, ...details }));
}

function beep(hertz) {
  if (!$("sound").checked || !audio) return;
  const tone = new OscillatorNode(audio, { frequency: hertz });
  tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.15);
}

function show(state) {
  panels.showLink(state);
  showStage(state);
  panels.showControls(state);
  if (state) {
    panels.showPosition(state);
    panels.showRecognition(state);
    panels.showOwnModel(state);
    panels.showSignal(state);
    if (previous && state.cue?.number !== previous.cue?.number) {
      beep(state.cued && state.cued.key !== "rest" ? 880 : 440);
    }
    const started = state.activity !== "idle" && previous?.activity === "idle";
    if (started || (state.problem && !previous?.problem)) $("stage").scrollIntoView({ block: "nearest" });
    if (state.trained?.saved && previous && !previous.trained?.saved) scrollTo(0, 0);
  }
  previous = state;
}

function connect() {
  socket = new WebSocket(`ws://${location.host}/socket`);
  socket.onmessage = ({ data }) => {
    // The next state is sent only when asked for, so a slow page skips some and never lags.
    socket.send("shown");
    const state = JSON.parse(data);
    if (state) show(state);
  };
  socket.onclose = () => {
    show(null);
    setTimeout(connect, 1500);
  };
}

for (const action of ["calibrate", "cancel", "redo", "train", "dismiss"]) {
  $(action).onclick = () => send(action);
}
$("plan").onsubmit = (event) => {
  event.preventDefault();
  const { gestures, repetitions, hold, rest } = event.target.elements;
  send("record", { gestures: gestures.value, repetitions: +repetitions.value, hold: +hold.value, rest: +rest.value });
};
$("saving").onsubmit = (event) => {
  event.preventDefault();
  send("save", { name: event.target.elements.title.value });
};
$("sound").onchange = () => {
  audio ??= new AudioContext();
  beep(880);
};
$("enlarge").onclick = () => $("stage").requestFullscreen?.();
addEventListener("keydown", ({ key }) => {
  if (key === "Escape" && !$("cancel").hidden) send("cancel");
});
connect();
