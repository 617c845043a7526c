"""Method 3: H and the retry delay from when attempts and losses happened, without IDs.

Retries show as a rise in attempts after each loss. So does a rush of primary calls, which causes
the losses. The fit is therefore made with and without random swings in primary traffic, and with
delays that are not exponential; the interval covers every fit that the data leave plausible. A
placebo check then looks for the same rise after calls that were nearly lost, but served.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from callorbit.model.calls import CallLog
from callorbit.model.interval import Interval
from callorbit.model.results import Progress
from callorbit.model.tables import figure, show
from callorbit.traffic.demand.batches import Z
from callorbit.traffic.demand.calendars import choose_calendar
from callorbit.traffic.demand.counts import Floats
from callorbit.traffic.demand.events import Events, events_of, without_strays
from callorbit.traffic.demand.findings import WIDEST, BaselineFit, MethodFinding, Placebo
from callorbit.traffic.demand.likelihood import DELAY, RETRY, SIZE, Expansion, Likelihood
from callorbit.traffic.demand.orbit_filter import CONTROL, LOSS
from callorbit.traffic.demand.quadratic import Quadratic
from callorbit.traffic.records import Traffic

METHOD = "timestamps"
FEWEST_ATTEMPTS, FEWEST_LOSSES = 1000, 100

# What a richer model must add to the log-likelihood: about a 1 in 100 chance if it is not needed.
_SWINGS_COST = 4.0
_SHAPE_COST = 5.5
_OTHER_DELAYS = np.array([1 / 16, 1 / 4, 4, 16])  # times the fitted one
_PLAUSIBLE = 4.0  # a fit that is worse than the best by more than this is ruled out
# The placebo fails if what it finds is clear, or likely and large: (standard errors, size).
_PLACEBO_FAILS = ((3.0, 0.04), (Z, 0.2))


@dataclass(frozen=True)
class _Fit:
    name: str
    retry: Interval
    delay: Interval  # in the events' unit
    merit: float  # log-likelihood less cost


def from_timestamps(traffic: Traffic, calls: CallLog, progress: Progress) -> MethodFinding:
    """Fit the orbit filter to a log, and judge whether the fit can be believed."""
    calls, observed = without_strays(calls, traffic.observed)
    if len(calls) < FEWEST_ATTEMPTS or calls.lost.sum() < FEWEST_LOSSES:
        return MethodFinding(
            METHOD,
            caveat=f"Timestamps need at least {FEWEST_ATTEMPTS:,} attempts and {FEWEST_LOSSES} "
            "losses to show retries.",
        )
    clock = not traffic.units.abstract
    events = events_of(calls, observed, traffic.resolution, clock)
    usual = _usual_delay(calls, events, clock)
    delays = (max(usual / 300, traffic.resolution / events.unit), 40 * usual)
    if delays[0] > usual:
        return MethodFinding(METHOD, caveat="The times are rounded too coarsely to show retries.")
    model = Likelihood(events, choose_calendar(events, clock), usual, delays)

    progress(0.1, "fitting retries and swings in demand")
    swinging, settled = model.maximise(model.start(), swings=True)
    progress(0.6, "fitting retries alone")
    regular, _ = model.maximise(swinging.prediction.at, swings=False)
    progress(0.8, "checking the fit")
    fits = [_fit(model, regular, swings=False), _fit(model, swinging, swings=True)]
    fits.append(_free_shape(model, swinging, fits[-1]))
    fits = [_with_unseen_tick(fit, traffic.resolution / events.unit) for fit in fits]
    return _judged(model, fits, _placebo(model, swinging), settled)


def _usual_delay(calls: CallLog, events: Events, clock: bool) -> float:
    """A first guess in the events' unit: about as long as a call."""
    talks = calls.service[calls.service > 0]
    if len(talks):
        return float(np.clip(talks.mean() / events.unit, 1e-2, len(calls) / 100))
    return 180 / events.unit if clock else 10.0


def _fit(model: Likelihood, expansion: Expansion, swings: bool) -> _Fit:
    """H and the delay, with profile-likelihood intervals.

    The likelihood is far from quadratic in the delay when retries are few, so the profile for H is
    taken over several delays, each with a quadratic of its own.
    """
    local = model.quadratic(expansion, swings)
    inflation = model.inflation(expansion, local)
    error = math.sqrt(local.covariance()[DELAY, DELAY] * inflation)
    best, height = _near(local, error).peak()
    slices = [_near(local, error / 2)]
    for errors in (-1.5, 1.5):
        at = local.at.copy()
        at[DELAY] += errors * error
        at[RETRY] = local.fixing(DELAY, at[DELAY]).peak()[0][RETRY]
        at = np.clip(at, model.lower, model.upper)
        moved = model.expand(model.predict(at), (RETRY, DELAY), expansion)
        slices.append(_near(_tilted(model, moved, local, swings), error / 2))
    floor = height - inflation * Z * Z / 2
    ends = [best[RETRY], *(end for each in slices for end in each.reach(RETRY, floor))]
    return _Fit(
        model.calendar.name + (", with random swings" if swings else ""),
        Interval(best[RETRY], min(ends), max(ends)),
        Interval(*np.exp(best[DELAY] + np.array([0, -Z, Z]) * error)),
        local.height - _SWINGS_COST * swings,
    )


def _tilted(model: Likelihood, moved: Expansion, centre: Quadratic, swings: bool) -> Quadratic:
    """The quadratic at `moved`, at a height that shares the centre's correction for bias."""
    local = model.quadratic(moved, swings)
    correction = local.slope - model.quadratic(moved, swings, unbiased=False).slope
    return replace(local, height=local.height + correction @ (local.at - centre.at))


def _near(local: Quadratic, reach: float) -> Quadratic:
    lower, upper = local.lower.copy(), local.upper.copy()
    lower[DELAY] = max(lower[DELAY], local.at[DELAY] - reach)
    upper[DELAY] = min(upper[DELAY], local.at[DELAY] + reach)
    return replace(local, lower=lower, upper=upper)


def _free_shape(model: Likelihood, swinging: Expansion, exponential: _Fit) -> _Fit:
    """H if the delay is not exponential: faster and slower retries are added, or taken away."""
    delay = math.exp(swinging.prediction.at[DELAY])
    logs = np.log(delay * _OTHER_DELAYS)
    delays = np.exp(logs[(model.lower[DELAY] < logs) & (logs < model.upper[DELAY])])
    wider = model.extend(swinging, [model.kernel(LOSS, each) for each in delays])
    local = model.quadratic(wider, swings=True)
    best, height = local.peak()
    gain = height - model.quadratic(swinging, swings=True).peak()[1]
    total = _sum_of(local, best, [RETRY, *range(SIZE, len(best))])
    return _Fit(
        "the same, any shape of delay",
        Interval(*np.clip((total.value, total.low, total.high), 0, 1)),
        Interval(exponential.delay.value, exponential.delay.low / 2, exponential.delay.high * 2),
        exponential.merit + gain - _SHAPE_COST,
    )


def _sum_of(local: Quadratic, best: Floats, indices: list[int]) -> Interval:
    value = float(best[indices].sum())
    margin = Z * math.sqrt(local.covariance()[np.ix_(indices, indices)].sum())
    return Interval(value, value - margin, value + margin)


def _placebo(model: Likelihood, swinging: Expansion) -> Placebo | None:
    if np.sum(model.events.kind == CONTROL) < FEWEST_LOSSES:
        return None
    kernel = model.kernel(CONTROL, math.exp(swinging.prediction.at[DELAY]))
    local = model.quadratic(model.extend(swinging, [kernel]), swings=True)
    found = _sum_of(local, local.peak()[0], [SIZE])
    size, errors = abs(found.value), Z * abs(found.value) / found.half_width
    return Placebo(found, not any(errors > z and size > h for z, h in _PLACEBO_FAILS))


def _with_unseen_tick(fit: _Fit, tick: float) -> _Fit:
    """Add the retries made within the tick of their loss, which the filter cannot see."""
    if not tick:
        return fit
    ends = np.array([fit.retry.value, fit.retry.low, fit.retry.high])
    return replace(fit, retry=Interval(*np.minimum(ends * math.exp(tick / fit.delay.value / 2), 1)))


def _judged(
    model: Likelihood, fits: list[_Fit], placebo: Placebo | None, settled: bool
) -> MethodFinding:
    best = max(fits, key=lambda fit: fit.merit)
    regular, swinging, shaped = fits
    # Swings too small to detect can still pass for retries, so they are never ruled out.
    plausible = [swinging]
    plausible += [regular] if best.merit - regular.merit < _PLAUSIBLE else []
    plausible += [shaped] if shaped is best else []
    retry = _covering(best.retry.value, [fit.retry for fit in plausible])
    delay = _covering(best.delay.value, [fit.delay for fit in plausible])
    unit = model.events.unit
    rows = tuple(
        BaselineFit(
            fit.name, fit.retry, fit.delay.value * unit, best.merit - fit.merit, fit in plausible
        )
        for fit in fits
    )
    if doubt := _flaw(model, retry, delay, placebo, settled):
        return MethodFinding(METHOD, caveat=doubt, placebo=placebo, baselines=rows)
    if retry.high - retry.low > WIDEST:
        doubt = (
            f"Timestamps only put H between {figure(retry.low, 2)} and {figure(retry.high, 2)}: "
            "retries are too faint beside the variation in primary traffic."
        )
        return MethodFinding(METHOD, caveat=doubt, span=retry, placebo=placebo, baselines=rows)
    estimates = {"retry_probability": retry}
    if retry.low > 0:
        estimates["retry_delay"] = Interval(delay.value * unit, delay.low * unit, delay.high * unit)
    baseline = (regular if best is regular else swinging).name
    note = (
        f"Attempts after losses, against primary traffic taken as: {baseline}. Retries much later "
        "than the fitted delay cannot be told from primary calls."
    )
    caveat = "The retry delay is not exponential, which widens the interval." * (best is shaped)
    return MethodFinding(
        METHOD, note, estimates, caveat, span=retry, placebo=placebo, baselines=rows
    )


def _covering(value: float, intervals: list[Interval]) -> Interval:
    return Interval(value, min(x.low for x in intervals), max(x.high for x in intervals))


def _flaw(
    model: Likelihood, retry: Interval, delay: Interval, placebo: Placebo | None, settled: bool
) -> str:
    """Why the fit is not to be believed, if it is not."""
    if placebo and not placebo.passed:
        found = show(placebo.probability, digits=2)
        return (
            f"The placebo check failed: timestamps also give H = {found} after served calls, so "
            "they cannot tell retries from other changes in traffic."
        )
    if not settled:
        return "The likelihood of the timestamps has no clear peak."
    if (
        retry.low > 0
        and not model.lower[DELAY] + 0.1 < math.log(delay.value) < model.upper[DELAY] - 0.1
    ):
        return "What follows losses is too quick or too slow for these timestamps to measure."
    return ""
