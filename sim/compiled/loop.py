"""The event loop: take whichever comes first of a boundary, a caller's event and a new caller."""

import math

from callorbit.model.jit import jit
from callorbit.sim.compiled import books, calendar, events, slots
from callorbit.sim.compiled.state import LINE, Centre, Timeline, inlined
from callorbit.sim.rules import Event

_EVENTS_AT_A_TIME = 2**20


@jit(_nrt=False, nogil=True, no_cfunc_wrapper=True, error_model="numpy")
def advance(centre: Centre, timeline: Timeline) -> bool:
    """Simulate for a while, or until something runs short. True when the last caller has left."""
    state = centre.state
    for _ in range(_EVENTS_AT_A_TIME):
        if _runs_short(centre, timeline):
            break
        due, event, slot = calendar.earliest(centre.calendar)
        arrival = timeline.arrivals[state.next_arrival]
        time = min(due, arrival)
        if time >= state.boundary:
            if not state.open:
                return True
            books.pass_time(state, timeline, state.boundary)
            _cross_boundary(centre, timeline)
            continue
        books.pass_time(state, timeline, time)
        if arrival < due:
            state.next_arrival += 1
            event, slot = Event.DIALS.value, slots.enter(centre)
        _happen(centre, event, slot)
    return False


@inlined
def _runs_short(centre: Centre, timeline: Timeline) -> bool:
    state = centre.state
    if state.free_slot == LINE or state.next_arrival == len(timeline.arrivals):
        return True
    return bool(state.rows == len(centre.log))


@inlined
def _happen(centre: Centre, event: int, slot: int) -> None:
    if event == Event.DIALS:
        if not events.dial(centre, slot):
            return
    elif event == Event.SERVICE_ENDS:
        events.end_service(centre, slot)
        events.answer_line(centre)
        return
    elif event == Event.PATIENCE_ENDS:
        events.hang_up(centre, slot)
        return
    else:
        centre.state.in_ivr -= 1
    events.leave_ivr(centre, slot)


@inlined
def _cross_boundary(centre: Centre, timeline: Timeline) -> None:
    """Close a window or begin a period, and find the next time at which either is due."""
    state = centre.state
    if state.now == timeline.edges[state.window + 1]:
        books.turn_page(centre, timeline)
    else:
        period = timeline.periods[state.next_period]
        state.next_period += 1
        state.operators = period.operators
        state.to_operator[0] = period.primary_to_operator
        state.to_operator[1] = period.retry_to_operator
        events.answer_line(centre)
    if state.window < len(centre.counts):
        next_start = timeline.periods[state.next_period].start
        state.boundary = min(timeline.edges[state.window + 1], next_start)
    else:
        state.open, state.boundary = False, math.inf
        if state.operators == 0 and state.endless_patience:
            events.cut_off_line(centre)
