// A right hand making each common gesture, built from round-ended strokes of [path, width].

import { html, svg } from "./dom.js";

// Seen from the back of the hand, fingers up. The wrist is at (0, 0).
const UPRIGHT_ARM = [["M-3 78L-2 4L2 4L3 78Z", 40]];
const UPRIGHT_BAND = "M-26 68H26";
const BACK = ["M-7 -8L-15 -46L15 -46L8 -8Z", 34];
const FLAT_FINGERS = [
  ["M-24 -50L-24 -106", 14], ["M-8 -52L-8 -116", 14], ["M8 -52L8 -110", 14], ["M24 -48L24 -94", 13],
  ["M-18 -14Q-38 -30 -42 -62", 15],
];
const SPREAD_FINGERS = [
  ["M-23 -50L-42 -106", 14], ["M-7 -54L-11 -120", 14], ["M9 -54L22 -114", 14], ["M24 -46L50 -88", 13],
  ["M-16 -14Q-44 -22 -66 -46", 15],
];
const KNUCKLES = [
  ["M-24 -40V-56", 16], ["M-8 -40V-60", 16], ["M8 -40V-59", 16], ["M24 -36V-54", 15],
];

// Seen from the thumb side, the arm pointing right.
const LEVEL_ARM = [["M-110 -3L-4 -1L-4 1L-110 3Z", 36]];
const LEVEL_BAND = "M-92 -24V24";
const SIDE = [["M0 0L46 -1", 33], ["M46 -6L104 -5", 16], ["M46 4L96 6", 14]];
const THUMB_BELOW = [["M14 8Q34 26 60 27", 14]];

const upright = (hand, more = {}) => ({ arm: UPRIGHT_ARM, band: UPRIGHT_BAND, hand, view: "-115 -148 230 256", ...more });
const level = (hand, more = {}) => ({ arm: LEVEL_ARM, band: LEVEL_BAND, hand, view: "-137 -115 270 230", ...more });

const DRAWINGS = {
  rest: level(
    [["M0 0L44 6", 33], ["M46 2Q78 6 90 38", 15], ["M42 10Q66 16 73 45", 14], ["M14 10Q26 30 46 42", 14]],
    { title: "Relax", hint: "Let your hand go loose." },
  ),
  fist: upright([BACK, ...KNUCKLES], {
    over: [["M-22 -10Q-38 -20 -30 -30L0 -30", 14]],
    creases: "M-16 -60V-38M0 -62V-38M16 -58V-32Q8 -22 4 -30M16 -32Q24 -22 32 -32",
    view: "-100 -100 200 208",
    title: "Fist", hint: "Close your hand firmly.",
  }),
  open: upright([BACK, ...SPREAD_FINGERS], { title: "Open hand", hint: "Spread your fingers wide." }),
  flexion: level([...SIDE, ...THUMB_BELOW], {
    turn: 58, arrow: "M108 -6Q114 36 94 66M90 48L94 66L112 61", title: "Bend wrist in",
    hint: "Bend your wrist towards your palm.",
  }),
  extension: level([...SIDE, ...THUMB_BELOW], {
    turn: -58, arrow: "M112 14Q120 -28 102 -60M97 -42L102 -60L120 -56", title: "Bend wrist back",
    hint: "Bend your wrist away from your palm.",
  }),
  radial: upright([BACK, ...FLAT_FINGERS], {
    turn: -26, arrow: "M52 -112Q20 -132 -16 -128M-4 -138L-18 -128L-4 -116", title: "Tilt to thumb",
    hint: "Tilt your flat hand towards your thumb.",
  }),
  ulnar: upright([BACK, ...FLAT_FINGERS], {
    turn: 32, arrow: "M-54 -110Q-24 -132 14 -128M2 -138L16 -128L2 -116", title: "Tilt to little finger",
    hint: "Tilt your flat hand towards your little finger.",
  }),
  pronation: level([...SIDE, ...THUMB_BELOW], {
    arrow: "M-58 -30C-50 -74 -22 -60 -22 0C-22 30 -28 48 -38 58M-38 40L-40 59L-21 57",
    title: "Palm down", hint: "Turn your palm down, as far as it goes.",
  }),
  supination: level([["M0 0L46 1", 33], ["M46 6Q80 8 104 -2", 16], ["M46 -4Q74 -2 94 -13", 14], ["M14 -8Q30 -28 54 -34", 14]], {
    arrow: "M-58 30C-50 74 -22 60 -22 0C-22 -30 -28 -48 -38 -58M-38 -40L-40 -59L-21 -57",
    title: "Palm up", hint: "Turn your palm up, as far as it goes.",
  }),
  pinch: level(
    [["M0 0L38 -8", 34], ["M40 -18L76 -66", 13], ["M42 -16L94 -50", 14], ["M42 -14Q90 -30 92 14", 15], ["M14 8Q50 46 88 24", 15]],
    { title: "Pinch", hint: "Press your thumb and first finger together." },
  ),
};

function strokes(parts, className, extra, transform = "") {
  return parts.map(([d, width]) => svg("path", { d, class: className, "stroke-width": width + extra, transform }));
}

function draw({ arm, band, hand, view, turn = 0, over = [], creases, arrow }) {
  const turned = `rotate(${turn})`;
  return svg(
    "svg", { viewBox: view, class: "hand", "aria-hidden": "true" },
    // Every outline lies under every fill, so the parts join into one shape.
    ...strokes(arm, "outline", 6), ...strokes(hand, "outline", 6, turned),
    ...strokes(arm, "skin", 0), ...strokes(hand, "skin", 0, turned),
    ...strokes(creases ? [[creases, 2.5]] : [], "crease", 0),
    ...strokes(over, "outline", 6), ...strokes(over, "skin", 0),
    ...strokes([[band, 18]], "band", 0),
    ...strokes(arrow ? [[arrow, 6]] : [], "arrow", 0),
  );
}

const drawingOf = (gesture) => (Object.hasOwn(DRAWINGS, gesture.key) ? DRAWINGS[gesture.key] : null);

function sideBySide(pictures) {
  const parts = pictures.map((picture, k) => {
    const part = picture.src ? svg("image", { href: picture.src, width: 100, height: 100 }) : picture;
    return svg("svg", { x: 100 * k, width: 100, height: 100 }, part);
  });
  return svg("svg", { viewBox: `0 0 ${100 * parts.length} 100`, "aria-hidden": "true" }, ...parts);
}

/** The user's picture of a gesture, or our drawing, or its first letter. */
export function pictureOf(gesture) {
  if (gesture.picture !== null) return html("img", { src: `picture/${gesture.picture}`, alt: "" });
  if (gesture.members) return sideBySide(gesture.members.map(pictureOf));
  if (drawingOf(gesture)) return draw(drawingOf(gesture));
  const letter = svg("text", { y: 22 }, [...gesture.name][0].toUpperCase());
  return svg("svg", { viewBox: "-75 -75 150 150", class: "initial", "aria-hidden": "true" }, svg("circle", { r: 56 }), letter);
}

/** In everyday words. */
export const titleOf = (gesture) => gesture.members?.map(titleOf).join(" + ") ?? drawingOf(gesture)?.title ?? gesture.name;

export function hintOf(gesture) {
  const how = gesture.instruction || (gesture.members ? "Make them at once, with about equal effort." : drawingOf(gesture)?.hint);
  return gesture.brief ? `${how ?? ""} Make it just once, then let go.`.trim() : (how ?? "Hold it steady.");
}

/** A message from the graph, with the gestures that it quotes in everyday words. */
export const reworded = (text) => text.replace(/'(\w+)'/g, (quoted, key) => `'${drawingOf({ key })?.title ?? key}'`);

export function captioned(gesture, caption = titleOf(gesture)) {
  return html("figure", { className: "captioned" }, pictureOf(gesture), html("figcaption", {}, caption));
}
