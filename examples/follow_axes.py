"""Read the axes, and move a point with them. It needs only pylsl, and a graph that has axes.

emgorient run recognize -e MODEL=me.emgmodel -e AXES="bend=flexion,extension; grip=fist"
python examples/follow_axes.py
"""

from contextlib import suppress

import pylsl

SPEED = 50  # Per cent of the way to an end each second, for an axis at 1.

with suppress(KeyboardInterrupt):
    print("Looking for EmgOrient-Axes. Ctrl-C ends this.", flush=True)
    while not (found := pylsl.resolve_byprop("name", "EmgOrient-Axes", timeout=1)):
        pass
    inlet = pylsl.StreamInlet(found[0])
    names, rate = inlet.info().get_channel_labels(), inlet.info().nominal_srate()
    point = dict.fromkeys(names, 0.0)

    while True:
        # A real device must stop when nothing comes: a graph that is killed sends no zeros.
        sample, stamp = inlet.pull_sample(timeout=0.5)
        cells = []
        for name, value in zip(names, sample or [0.0] * len(names), strict=True):
            point[name] = min(max(point[name] + value * SPEED / rate, -100), 100)
            cells.append(f"{name} {value:+.2f}, at {point[name]:+4.0f}%")
        print("\r" + "   ".join(cells), end="", flush=True)
print()
