"""Where callers are kept: a stack of free slots, and the line as a ring of linked ones."""

from callorbit.sim.compiled import calendar
from callorbit.sim.compiled.draws import first_ticket
from callorbit.sim.compiled.state import LINE, Centre, inlined


@inlined
def enter(centre: Centre) -> int:
    """Give a new caller a number and a slot."""
    state = centre.state
    slot: int = state.free_slot
    call = centre.calls[slot]
    state.free_slot = call.behind
    state.callers += 1
    state.primary_calls += 1
    call.caller, call.ticket = state.primary_calls, first_ticket(state.primary_calls)
    call.attempt, call.is_callback = 1, False
    return slot


@inlined
def leave(centre: Centre, slot: int) -> None:
    """Free the slot of a caller who will not call again."""
    state = centre.state
    calendar.clear(centre.calendar, slot)
    centre.calls[slot].behind = state.free_slot
    state.free_slot = slot
    state.callers -= 1


@inlined
def join_line(centre: Centre, slot: int) -> None:
    """Put a call at the end of the line."""
    calls = centre.calls
    last = calls[LINE].ahead
    calls[slot].ahead, calls[slot].behind = last, LINE
    calls[last].behind = calls[LINE].ahead = slot
    calls[slot].joined_line = centre.state.now
    centre.state.waiting += 1


@inlined
def leave_line(centre: Centre, slot: int) -> float:
    """Take a call out of the line, wherever it stands, and say how long it waited."""
    call = centre.calls[slot]
    centre.calls[call.ahead].behind = call.behind
    centre.calls[call.behind].ahead = call.ahead
    centre.state.waiting -= 1
    wait: float = centre.state.now - call.joined_line
    return wait
