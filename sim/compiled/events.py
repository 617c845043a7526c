"""The story of `sim.caller`, told as events.

Each function takes one caller, by slot, from an event to the next one that they must wait for, or
out of the simulation.
"""

from callorbit.sim.compiled import books, calendar, slots
from callorbit.sim.compiled.draws import draw_time, next_ticket, uniform
from callorbit.sim.compiled.state import (
    ABANDONED_CHANCES,
    BLOCKED_CHANCES,
    LINE,
    Centre,
    inlined,
)
from callorbit.sim.rules import Event
from callorbit.sim.streams import Purpose


@inlined
def dial(centre: Centre, slot: int) -> bool:
    """An attempt arrives. True if it is through the IVR at once."""
    state, call = centre.state, centre.calls[slot]
    if not state.open:
        slots.leave(centre, slot)
        return False
    books.begin(centre, call)
    if not state.ivr_takes_time:
        return True
    if state.in_ivr == state.ivr_ports:
        _block(centre, slot)
    else:
        state.in_ivr += 1
        time = draw_time(centre, Purpose.IVR_TIME, call.ticket, call.attempt)
        books.note_ivr(centre, call, time)
        _await(centre, slot, Event.IVR_ENDS, time)
    return False


@inlined
def leave_ivr(centre: Centre, slot: int) -> None:
    """The attempt ends here, or goes on to an operator, to the line or to a busy signal."""
    state, call = centre.state, centre.calls[slot]
    chance = state.to_operator[int(call.attempt > 1)]
    if chance < 1 and uniform(state, Purpose.ROUTE, call.ticket, call.attempt) >= chance:
        books.ended_in_ivr(centre, call)
        slots.leave(centre, slot)
    elif state.busy < state.operators:
        _start_service(centre, slot, 0.0)
    elif state.waiting < state.waiting_positions:
        slots.join_line(centre, slot)
        patience = draw_time(centre, Purpose.PATIENCE, call.ticket, call.attempt)
        _await(centre, slot, Event.PATIENCE_ENDS, min(patience, state.longest_wait))
    else:
        _block(centre, slot)


@inlined
def hang_up(centre: Centre, slot: int) -> None:
    """A waiting caller's patience runs out."""
    books.abandoned(centre, centre.calls[slot], slots.leave_line(centre, slot))
    _retry_or_give_up(centre, slot, ABANDONED_CHANCES)


@inlined
def end_service(centre: Centre, slot: int) -> None:
    """A talk ends, and the caller leaves or will call back."""
    state, call = centre.state, centre.calls[slot]
    state.busy -= 1
    chance = state.callback_probability
    if chance > 0 and uniform(state, Purpose.CALLBACK, call.ticket, 1) < chance:
        _await(centre, slot, Event.DIALS, draw_time(centre, Purpose.CALLBACK_DELAY, call.ticket, 1))
        call.ticket = next_ticket(state, call.ticket)
        call.attempt, call.is_callback = 1, True
    else:
        slots.leave(centre, slot)


@inlined
def answer_line(centre: Centre) -> None:
    """Give waiting calls to the operators who are free."""
    state = centre.state
    while state.waiting > 0 and state.busy < state.operators:
        slot = centre.calls[LINE].behind
        _start_service(centre, slot, slots.leave_line(centre, slot))


@inlined
def cut_off_line(centre: Centre) -> None:
    """End the wait of every call, now and from now on."""
    centre.state.longest_wait = 0.0
    slot = centre.calls[LINE].behind
    while slot != LINE:
        _await(centre, slot, Event.PATIENCE_ENDS, 0.0)
        slot = centre.calls[slot].behind


@inlined
def _start_service(centre: Centre, slot: int, wait: float) -> None:
    call = centre.calls[slot]
    centre.state.busy += 1
    service = draw_time(centre, Purpose.SERVICE_TIME, call.ticket, 1)
    books.served(centre, call, wait, service)
    _await(centre, slot, Event.SERVICE_ENDS, service)


@inlined
def _block(centre: Centre, slot: int) -> None:
    books.blocked(centre, centre.calls[slot])
    _retry_or_give_up(centre, slot, BLOCKED_CHANCES)


@inlined
def _retry_or_give_up(centre: Centre, slot: int, which: int) -> None:
    state, call, chances = centre.state, centre.calls[slot], centre.laws[which]
    attempt = call.attempt
    chance = centre.values[chances.first + min(attempt, chances.size) - 1]
    if (
        attempt < state.max_attempts
        and uniform(state, Purpose.RETRY, call.ticket, attempt) < chance
    ):
        state.orbit += 1
        call.attempt += 1
        state.most_attempts = max(state.most_attempts, attempt)
        delay = draw_time(centre, Purpose.RETRY_DELAY, call.ticket, attempt)
        _await(centre, slot, Event.DIALS, delay)
    else:
        books.gave_up(centre, call)
        slots.leave(centre, slot)


@inlined
def _await(centre: Centre, slot: int, event: Event, delay: float) -> None:
    caller = centre.calls[slot].caller
    calendar.schedule(centre.calendar, slot, centre.state.now + delay, event.value, caller)
