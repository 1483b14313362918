// Shows each state, and sounds the cues.

import { $ } from "./dom.js";
import { connect, send } from "./link.js";
import * as panels from "./panels.js";
import { showPath, studyScene } from "./path.js";
import { showProgress } from "./progress.js";
import { showControls, showOwnModel, singleScene } from "./single.js";
import { showBanner, showStage } from "./stage.js";

const NOT_CONNECTED = {
  look: "problem",
  headline: "Not connected",
  hint: "The program has stopped. This page returns by itself when it is started again.",
};

let audio = null;
let previous = null;

function beep(hertz) {
  if (!$("sound").checked || !audio) return;
  const tone = new OscillatorNode(audio, { frequency: hertz });
  tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.15);
}

function announce(state) {
  if (state.cue?.number !== previous.cue?.number) beep(state.cued && state.cued.key !== "rest" ? 880 : 440);
  const [game, before] = [state, previous].map((it) => (it.path?.step === "hand" ? it.path.visit?.hand.tac : it.path?.visit?.game));
  if (game?.running && before?.running && game.trial !== before.trial) beep(game.last === "hit" ? 880 : 220);
  const started = state.activity !== "idle" && previous.activity === "idle";
  if (started || (state.problem && !previous.problem)) $("stage").scrollIntoView({ block: "nearest" });
}

function show(state) {
  panels.showLink(state);
  showPath(state);
  showBanner(state);
  showStage(!state ? NOT_CONNECTED : state.path ? studyScene(state) : singleScene(state));
  showControls(state);
  showProgress(state);
  if (state) {
    panels.showPosition(state);
    panels.showRecognition(state);
    showOwnModel(state);
    panels.showSignal(state);
    if (previous) announce(state);
  }
  previous = state;
}

$("sound").onchange = () => {
  audio ??= new AudioContext();
  beep(880);
};
$("enlarge").onclick = () => $("stage").requestFullscreen?.();
addEventListener("keydown", ({ key }) => {
  if (key === "Escape" && (!$("cancel").hidden || !$("keys-on").hidden)) send("cancel");
});
connect(show);
