"""A small game in the terminal: flex or extend the wrist to put the basket under each star.

The harder the gesture, the faster the basket. It needs a running `recognize` graph.

    python examples/catch.py [STARS]
"""

import random
import signal
import sys

import pylsl

WIDTH, REACH = 40, 3  # Columns.
SPEED = 15  # Columns a second, at the effort of training.
SECONDS = 4  # For each star.

signal.signal(signal.SIGINT, lambda *_: sys.exit())
print("Looking for EmgOrient-Control. Ctrl-C ends this.", flush=True)
while not (found := pylsl.resolve_byprop("name", "EmgOrient-Control", timeout=1)):
    pass
inlet = pylsl.StreamInlet(found[0])
gestures, rate = inlet.info().get_channel_labels(), inlet.info().nominal_srate()
if not {"flexion", "extension"} <= set(gestures):
    sys.exit(f"This needs a model with flexion and extension, not only {', '.join(gestures)}.")

basket, caught, stars = WIDTH / 2, 0, int(sys.argv[1]) if len(sys.argv) > 1 else 10
for _ in range(stars):
    star, windows = random.randrange(WIDTH), round(SECONDS * rate)
    while windows:
        if sample := inlet.pull_sample(timeout=0.5)[0]:
            strength, windows = dict(zip(gestures, sample, strict=True)), windows - 1
            basket += (strength["extension"] - strength["flexion"]) * SPEED / rate
            basket = min(max(basket, 0), WIDTH - 1)
            row = [" "] * WIDTH
            row[star], row[round(basket)] = "*", "U"
            print(f"\r|{''.join(row)}| {windows / rate:3.1f} s", end="", flush=True)
    caught += (hit := abs(basket - star) <= REACH)
    print("  caught" if hit else "  missed")
print(f"You caught {caught} of {stars}.")
