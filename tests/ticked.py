"""An inlet or a band's node, ticked by hand."""

import time

import numpy as np

from support import wait_for
from timeflux_emgorient.io.lsl.clock import to_lsl_time
from timeflux_emgorient.nodes.ports import events_of, times_of


class Ticked:
    """Keeps all that a node puts out. ``metas`` and ``times`` have an entry for each sample."""

    def __init__(self, node):
        self.node, self.frames, self.metas, self.times, self.events = node, [], [], [], []
        self.imu = []

    def tick(self):
        self.node.clear()
        self.node.update()
        self.events += [event for _, event in events_of(self.node, "o_events")]
        if self.node.o.ready():
            self.frames.append(self.node.o.data)
            self.metas += [self.node.o.meta] * len(self.node.o.data)
            self.times += times_of(self.node.o).tolist()
        if self.node.o_imu.ready():
            self.imu.append(self.node.o_imu.data)

    def until(self, condition):
        return wait_for(lambda: self.tick() or condition(), what=self.events)

    def hear(self, news, times=1):
        self.until(lambda: self.news.count(news) >= times)

    def receive(self, total):
        self.until(lambda: len(self.times) >= total)

    def more(self, samples):
        """Wait for more samples, and return all so far."""
        self.receive(len(self.times) + samples)
        return self.values

    def details(self, label):
        return [event.data for event in self.events if event.label == label]

    def idle(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def meta(self, key):
        return [meta[key] for meta in self.metas]

    @property
    def news(self):
        return [event.data.get("code", event.label) for event in self.events]

    @property
    def values(self):
        return np.concatenate(self.frames)

    @property
    def stamps(self):
        return to_lsl_time(np.array(self.times))
