"""A shipped graph in Timeflux's scheduler, with the test in place of LSL."""

import numpy as np
from timeflux.core.node import Node
from timeflux.core.scheduler import Scheduler
from timeflux.core.worker import Worker

from timeflux_emgorient.cli.graph_files import find_graph, load_graphs
from timeflux_emgorient.devices.simulator import SimulatedForearm
from timeflux_emgorient.events import Event
from timeflux_emgorient.nodes.ports import events_on, set_events, set_signal, times_of

START, SAMPLE = 10**18, 5_000_000


class Plug(Node):
    """Stands where an inlet or an outlet does, and gives what it is handed."""

    def __init__(self):
        self.signal, self.events = None, {}

    def update(self):
        if self.signal:
            set_signal(self.o, *self.signal)
        for port, events in self.events.items():
            set_events(getattr(self, port), events)
        self.signal, self.events = None, {}


class Unplugged(Worker):
    def _load_node(self, node, nid):
        idle = node["class"] == "RunRecorder" and not node["params"]["path"]
        return Plug() if idle or node["module"].endswith(".lsl") else super()._load_node(node, nid)


class Session:
    def __init__(self, variables, graph="recognize", **worn):
        (graph,) = load_graphs(find_graph(graph), {k: str(v) for k, v in variables.items()})
        path, self.nodes = Unplugged(graph).load()
        self.scheduler = Scheduler(path, self.nodes, 0)
        for name in ("commands", "events", "gestures", "control", "axes"):  # Some graphs lack them.
            self.nodes.setdefault(name, Plug())
        self.arm, self.obedient = SimulatedForearm(seed=2, **worn), True
        self.details, self.gestures, self.axes, self.axis_times = {}, [], [], []
        self.seen, self.meta = 0, {"rate": 200, "segment": 0}
        self.events, self.markers, self.times, self.strengths = [], [], [], []

    def tick(self, samples=(), news=(), commands=()):
        if len(samples):
            times = START + SAMPLE * (self.seen + np.arange(len(samples)))
            names = [f"ch{k}" for k in range(samples.shape[1])]
            self.nodes["emg"].signal = samples, times, names, self.meta
            self.seen += len(samples)
        self.nodes["emg"].events = {"o_events": [Event(it, {"seconds": 1}) for it in news]}
        self.nodes["commands"].events = {"o": list(map(Event, commands))}
        self.scheduler.next()
        self.events += events_on(self.nodes["events"].i)
        self.gestures += [event.label for _, event in events_on(self.nodes["gestures"].i)]
        if (port := self.nodes["control"].i).ready():
            self.times += times_of(port).tolist()
            self.strengths += port.data.to_dict("records")
        if (port := self.nodes["axes"].i).ready():
            self.axis_times += times_of(port).tolist()
            self.axes += port.data.to_dict("records")
        for port in self.nodes["markers"].ports.values():
            for _, event in events_on(port):
                self.markers.append(event.label)
                self.details[event.label] = event.data
                if event.cue and self.obedient:
                    self.arm.follow(event.cue)

    def wear(self, seconds, gesture=None, commands=()):
        if gesture:
            self.arm.follow(gesture)
        for step in range(round(seconds * 10)):
            self.tick(self.arm.read(20), commands=() if step else commands)

    def until(self, marker):
        for _ in range(300):
            self.wear(0.1)
            if marker in self.markers:
                return
        raise AssertionError(f"No {marker} in {self.markers}.")

    def perform(self, gesture):
        """The labels of the events of one gesture between rests."""
        before = len(self.events)
        for seconds, name in ((1.5, "rest"), (1.2, gesture), (1.2, "rest")):
            self.wear(seconds, name)
        return self.labels[before:]

    def hold(self, gesture):
        self.wear(1.5, "rest")
        self.wear(1.5, gesture)
        assert self.labels[-1] == f"start/{gesture}"
        assert self.strengths[-1][gesture] > 0.3

    @property
    def labels(self):
        return [event.label for _, event in self.events]
