// A right forearm and hand in any posture. It is made of tapered rods, which are merged in a depth
// map and shaded, so it needs neither a model file nor a graphics card.

// In millimetres from the wrist: towards the fingertips, the thumb, and the back of the hand.
const FINGERS = [
  { base: [86, 27, 0], bones: [42, 25, 20], radius: 9.8, fan: 1 },
  { base: [89, 7, 2], bones: [46, 29, 21], radius: 10, fan: 0.15 },
  { base: [85, -12, 0], bones: [43, 27, 20], radius: 9.4, fan: -0.6 },
  { base: [77, -29, -3], bones: [34, 20, 18], radius: 8.4, fan: -1.4 },
];
// For a spread hand, a relaxed one and a fist: each finger joint's bend, and the thumb's joints.
const CURL = [[-8, 0, 0], [14, 22, 12], [84, 100, 62]];
const FAN = [13, 4, -2];
const THUMB = [
  [[38, 50, -6], [58, 76, -6], [70, 98, -2]],
  [[42, 45, -13], [68, 62, -20], [91, 69, -23]],
  [[44, 40, -22], [68, 35, -46], [78, 10, -57]],
];
// The degrees that are drawn for an axis at 1, as far as a real wrist goes.
const [BEND, TILT, TURN] = [72, 36, 80];
const [WIDTH, HEIGHT, SCALE, WRIST] = [640, 480, 1.45, [335, 235]];
const [BLEND, CLIFF, FAR] = [9, 7, -1e4];
const LIGHT = [-0.35, -0.6, 0.72];
const [SKIN, BAND] = [[226, 176, 146], [84, 96, 114]];

const plus = (a, b) => a.map((value, k) => value + b[k]);
const between = (a, b, share) => (Array.isArray(a) ? a.map((it, k) => between(it, b[k], share)) : a + (b - a) * share);
const atGrip = ([spread, relaxed, fist], grip) => between(relaxed, grip < 0 ? spread : fist, Math.abs(grip));

/** Turns a point from its axis `from` towards its axis `to`. */
function turned(point, from, to, degrees) {
  const [cos, sin] = [Math.cos, Math.sin].map((it) => it((degrees * Math.PI) / 180));
  return Object.assign([...point], { [from]: cos * point[from] - sin * point[to], [to]: sin * point[from] + cos * point[to] });
}

/** Each rod is its two ends and their radii. */
function handRods(grip) {
  const [first, second, tip] = atGrip(THUMB, grip);
  const rods = [
    [[14, 15, -6], first, 19, 13.5], [first, second, 12.5, 11], [second, tip, 11, 9.5],
    [first, [72, 27, -3], 9, 9], [[14, -14, -4], [66, -28, -6], 16, 12],
  ];
  for (const { base, bones, radius, fan } of FINGERS) {
    rods.push([[6, base[1] * 0.42, 0], base, 17, radius + 2.6]);
    let [joint, bend] = [base, 0];
    bones.forEach((length, k) => {
      bend += atGrip(CURL, grip)[k];
      const next = plus(joint, turned(turned([length, 0, 0], 2, 0, bend), 0, 1, fan * atGrip(FAN, grip)));
      rods.push([joint, next, radius * (1 - 0.08 * k), radius * (0.92 - 0.08 * k)]);
      joint = next;
    });
  }
  return rods;
}

/** In pixels: rightwards, downwards and nearer. At rest the thumb is up, and the palm faces the viewer. */
function rodsOf({ bend = 0, tilt = 0, turn = 0, grip = 0 }) {
  const seen = (point, twist = 1) => {
    const [along, across, up] = turned(turned(turned(point, 1, 2, 104 + twist * turn * TURN), 1, 0, 8), 2, 1, 38);
    return [WRIST[0] - SCALE * along, WRIST[1] - SCALE * up, SCALE * across];
  };
  const posed = (point) => seen(turned(turned(point, 0, 1, tilt * TILT), 0, 2, bend * BEND));
  return [
    [seen([-12, 0, 0]), seen([-162, 0, 0]), 21, 39, SKIN],
    ...[-1, 1].map((side) => [seen([0, 9 * side, 0]), seen([-70, 4 * side, 0], 0.5), 18, 24, SKIN]),
    ...Array.from({ length: 12 }, (_, k) => {
      const pod = (along) => seen(turned([along, 35, 0], 1, 2, 30 * k), 0);
      return [pod(-138), pod(-160), 8.5, 8.5, BAND];
    }),
    ...handRods(Math.max(-1, Math.min(1, grip))).map(([from, to, ...radii]) => [posed(from), posed(to), ...radii, SKIN]),
  ];
}

const depth = new Float32Array(WIDTH * HEIGHT);
const cover = new Float32Array(WIDTH * HEIGHT);
const isBand = new Uint8Array(WIDTH * HEIGHT);

function stamp([[x0, y0, z0], [x1, y1, z1], near, far, colour]) {
  const [r0, r1, length] = [near * SCALE, far * SCALE, Math.hypot(x1 - x0, y1 - y0) + 1e-3];
  const [ux, uy, slope, most] = [(x1 - x0 + 1e-3) / length, (y1 - y0) / length, (z1 - z0) / length, Math.max(r0, r1) + 1];
  const [lean, taper] = [slope / Math.hypot(1, slope), (r1 - r0) / length];
  const span = (a, b, size) => [Math.max(1, Math.floor(Math.min(a, b) - most)), Math.min(size - 1, Math.max(a, b) + most)];
  const [[left, right], [top, bottom]] = [span(x0, x1, WIDTH), span(y0, y1, HEIGHT)];
  for (let y = top; y < bottom; y++) {
    for (let x = left; x < right; x++) {
      const along = (x - x0) * ux + (y - y0) * uy;
      const across = (x - x0) * uy - (y - y0) * ux;
      const beside = Math.max(0, Math.min(length, along));
      const radius = r0 + taper * beside;
      const inside = radius - Math.sqrt(across * across + (along - beside) ** 2);
      if (inside <= 0) continue;
      // The rod is a row of spheres, of which this one comes nearest to the viewer here.
      const centre = Math.max(0, Math.min(length, along + lean * Math.sqrt(radius * radius - across * across)));
      const z = z0 + slope * centre + Math.sqrt(Math.max(0, radius * radius - across * across - (along - centre) ** 2));
      const at = y * WIDTH + x;
      const overlap = colour === BAND ? 0 : Math.max(0, BLEND - Math.abs(z - depth[at])) * Math.min(1, inside / 4);
      if (z > depth[at]) isBand[at] = colour === BAND;
      depth[at] = Math.max(z, depth[at]) + (overlap * overlap) / (4 * BLEND);
      cover[at] = Math.max(cover[at], Math.min(1, inside));
    }
  }
}

function shade(pixels, tint) {
  for (let at = WIDTH; at < depth.length - WIDTH; at++) {
    if (!cover[at]) continue;
    const dx = (depth[at + 1] - depth[at - 1]) / 2;
    const dy = (depth[at + WIDTH] - depth[at - WIDTH]) / 2;
    const steep = Math.sqrt(1 + dx * dx + dy * dy);
    const lit = Math.max(0, (LIGHT[2] - dx * LIGHT[0] - dy * LIGHT[1]) / steep);
    const light = steep > CLIFF / 2 ? 0.42 : 0.52 + 0.4 * lit + 0.14 / steep;
    const colour = tint ?? (isBand[at] ? BAND : SKIN);
    for (let k = 0; k < 3; k++) pixels[4 * at + k] = colour[k] * light;
    pixels[4 * at + 3] = 255 * cover[at];
  }
}

const drawn = new WeakMap();

/** The posture has `bend`, `tilt`, `turn` and `grip`, from -1 to 1. `tint` is red, green and blue. */
export function drawLimb(canvas, posture, tint = null) {
  const key = JSON.stringify([posture, tint], (_, it) => (typeof it === "number" ? it.toFixed(2) : it));
  if (drawn.get(canvas) === key) return;
  drawn.set(canvas, key);
  const image = new ImageData(WIDTH, HEIGHT);
  depth.fill(FAR);
  cover.fill(0);
  rodsOf(posture).forEach(stamp);
  shade(image.data, tint);
  Object.assign(canvas, { width: WIDTH, height: HEIGHT }).getContext("2d").putImageData(image, 0, 0);
}
