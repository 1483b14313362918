"""A bare pylsl relay: it answers the last sample of each window with a marker, and does no work."""

import sys

import pylsl

source, name, length, step = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name))
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", source)[0])
due = length
while True:
    stamp, due = inlet.pull_sample()[1], due - 1
    if not due:
        outlet.push_sample(["rest"], stamp)
        due = step
