"""Do something for each gesture. It needs only pylsl, and a running `recognize` graph.

python examples/react_to_events.py
"""

import json
from contextlib import suppress

import pylsl

with suppress(KeyboardInterrupt):
    print("Looking for EmgOrient-Events. Ctrl-C ends this.", flush=True)
    while not (found := pylsl.resolve_byprop("name", "EmgOrient-Events", timeout=1)):
        pass
    inlet = pylsl.StreamInlet(found[0])

    while True:
        sample, stamp = inlet.pull_sample(timeout=0.5)
        if sample:
            # Such as: end/fist {"confidence": 0.98, "seconds": 1.25}
            label, _, details = sample[0].partition(" {")
            kind, _, gesture = label.partition("/")
            if kind == "start":
                print(f"{gesture} began", flush=True)
            elif kind == "end":
                seconds = json.loads("{" + details)["seconds"]
                print(f"{gesture} was held for {seconds:.1f} s", flush=True)
