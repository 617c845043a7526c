"""The paper's model in Cimba, for `engines.py` to time: a process per caller, and one `Resource`.

It is spared what work it can be: a primary call that ends in the IVR gets no process, and only a
call that has to wait sets a timer.
"""

from __future__ import annotations

import cimba as cb

from callorbit.model.scenario import Scenario

OUT_OF_PATIENCE = 17  # a signal of our own


class Centre(cb.Model):
    arrival_gap: cb.Param[float]
    service_time: cb.Param[float]
    patience: cb.Param[float]
    retry_delay: cb.Param[float]
    retry_probability: cb.Param[float]
    primary_to_operator: cb.Param[float]
    retry_to_operator: cb.Param[float]
    places: cb.Param[int]
    operators: cb.Resource
    inside: int = 0
    attempts: cb.Output[int] = 0
    lost: cb.Output[int] = 0

    @cb.process
    def source(self):
        while True:
            cb.hold(cb.random.exponential(self.arrival_gap))
            self.attempts += 1
            if cb.random.bernoulli(self.primary_to_operator):
                cb.spawn(Caller, centre=self)


class Caller(cb.Model):
    centre: cb.Ref[Centre]

    @cb.function
    def served(self) -> bool:
        centre = self.centre
        if centre.inside == centre.places:
            return False
        centre.inside += 1
        if centre.operators.available() == 0:
            cb.this_process().timer_set(cb.random.exponential(centre.patience), OUT_OF_PATIENCE)
        answered = centre.operators.acquire() == 0
        if answered:
            cb.this_process().timers_clear()
            cb.hold(cb.random.exponential(centre.service_time))
            centre.operators.release()
        centre.inside -= 1
        return answered

    @cb.process
    def call(self):
        centre = self.centre
        while not self.served():
            centre.lost += 1
            if not cb.random.bernoulli(centre.retry_probability):
                break
            cb.hold(cb.random.exponential(centre.retry_delay))
            centre.attempts += 1
            if not cb.random.bernoulli(centre.retry_to_operator):
                break
        cb.release(self)


def cimba_processes(s: Scenario, horizon: float) -> tuple[int, int]:
    """Attempts and losses up to the horizon. The first call compiles."""
    centre = Centre()
    centre.arrival_gap = 1 / s.arrival_rate
    centre.places = s.operators + s.waiting_positions
    centre.operators = cb.Resource(capacity=s.operators)
    for law in ("service_time", "patience", "retry_delay"):
        setattr(centre, law, getattr(s, law).mean)
    for chance in ("retry_probability", "primary_to_operator", "retry_to_operator"):
        setattr(centre, chance, getattr(s, chance))
    experiment = cb.Experiment(centre, window=cb.Window(duration=horizon), seed=1)
    results = experiment.run(workers=1, on_failure="raise")[centre]
    return int(results.attempts.values.item()), int(results.lost.values.item())
