"""The counting of the compiled engine: attempts by the window of their arrival, and the log."""

from callorbit.model.calls import Outcome
from callorbit.sim.compiled.state import Centre, Record, Timeline, inlined
from callorbit.sim.tally import Count


@inlined
def begin(centre: Centre, call: Record) -> None:
    """An attempt arrives; a retry thereby leaves the orbit."""
    state = centre.state
    call.window, call.row = state.window, -1
    if call.attempt > 1:
        state.orbit -= 1
        _add(centre, call, Count.RETRY, 1.0)
    else:
        _add(centre, call, Count.CALLBACK if call.is_callback else Count.PRIMARY, 1.0)
    if state.logging:
        call.row = state.rows
        state.rows += 1
        centre.log[call.row].arrival, centre.log[call.row].caller = state.now, call.caller


@inlined
def note_ivr(centre: Centre, call: Record, time: float) -> None:
    """An attempt will spend this long in the IVR."""
    if call.row >= 0:
        centre.log[call.row].ivr = time


@inlined
def ended_in_ivr(centre: Centre, call: Record) -> None:
    """An attempt goes no further than the IVR."""
    _add(centre, call, Count.ENDED_IN_IVR, 1.0)
    _log(centre, call, Outcome.IVR, 0.0, 0.0)


@inlined
def blocked(centre: Centre, call: Record) -> None:
    """An attempt finds no port or no waiting position."""
    _add(centre, call, Count.BLOCKED, 1.0)
    _log(centre, call, Outcome.BLOCKED, 0.0, 0.0)


@inlined
def abandoned(centre: Centre, call: Record, wait: float) -> None:
    """An attempt leaves the line unanswered."""
    _add(centre, call, Count.ABANDONED, 1.0)
    _add(centre, call, Count.WAIT_ABANDONED, wait)
    _log(centre, call, Outcome.ABANDONED, wait, 0.0)


@inlined
def served(centre: Centre, call: Record, wait: float, service: float) -> None:
    """An attempt is answered."""
    _add(centre, call, Count.SERVED, 1.0)
    _add(centre, call, Count.SERVED_AT_ONCE, 1.0 * (wait == 0))
    _add(centre, call, Count.SERVED_IN_TIME, 1.0 * (wait <= centre.state.answer_within))
    _add(centre, call, Count.WAIT_SERVED, wait)
    _add(centre, call, Count.SERVICE_TIME, service)
    _log(centre, call, Outcome.SERVED, wait, service)


@inlined
def gave_up(centre: Centre, call: Record) -> None:
    """A caller whose attempt was lost will not try again."""
    _add(centre, call, Count.GAVE_UP, 1.0)


@inlined
def pass_time(state: Record, timeline: Timeline, until: float) -> None:
    """Move the clock on, integrating the levels that held meanwhile."""
    elapsed = until - state.now
    state.now = until
    state.orbit_area += state.orbit * elapsed
    state.busy_area += state.busy * elapsed
    state.waiting_area += state.waiting * elapsed
    if state.measuring:
        timeline.levels[state.orbit].orbit += elapsed
        timeline.levels[state.busy + state.waiting].occupancy += elapsed


@inlined
def turn_page(centre: Centre, timeline: Timeline) -> None:
    """Close the window that ends now."""
    state, counts = centre.state, centre.counts
    counts[state.window, Count.ORBIT_AREA.value] = state.orbit_area
    counts[state.window, Count.BUSY_AREA.value] = state.busy_area
    counts[state.window, Count.WAITING_AREA.value] = state.waiting_area
    state.orbit_area = state.busy_area = state.waiting_area = 0.0
    state.window += 1
    timeline.orbit_at_edges[state.window] = state.orbit
    state.measuring = state.measure_from <= state.window < len(counts)
    state.logging = state.log and state.measuring


@inlined
def _add(centre: Centre, call: Record, column: Count, amount: float) -> None:
    centre.counts[call.window, column.value] += amount


@inlined
def _log(centre: Centre, call: Record, outcome: Outcome, wait: float, service: float) -> None:
    if call.row >= 0:
        row = centre.log[call.row]
        row.outcome, row.wait, row.service = outcome.value, wait, service
