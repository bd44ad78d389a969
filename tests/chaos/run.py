"""One agency's run: rounds of all faults in a seeded order, then the balance."""

import random
import time
from collections import Counter
from dataclasses import dataclass, field

from tests.chaos import availability, growth
from tests.chaos.faults import FAULTS, OF_OPERATORS, TAKE_OVER_LIMIT, faults_of, wait_until_whole
from tests.chaos.ledger import VIOLATIONS, Balance
from tests.chaos.stage import PATIENCE, WAIT_LIMIT, set_stage, wait

# What is still missing after this long without any call to dispatch is lost.
_QUIET_SECONDS = 30
# At most, unless that is less than one round. Between them, the traffic runs undisturbed.
_FAULTS_IN_A_RUN = 35


@dataclass
class Outcome:
    faults: Counter = field(default_factory=Counter)
    # The longest of each measured time.
    seconds: Counter = field(default_factory=Counter)
    balance: Balance = field(default_factory=Balance)
    samples: list = field(default_factory=list)
    misrecorded: list = field(default_factory=list)  # These are faults that the ledger got wrong.

    def problems(self):
        found = [
            f"{VIOLATIONS[kind]}: {len(cases)}, such as {cases[0]}"
            for kind, cases in self.balance.violations.items()
        ]
        found += growth.growing(self.samples) + self.misrecorded
        return found + [
            f"{name}: {self.seconds[name]:.1f} s is over {TAKE_OVER_LIMIT} s"
            for name in ("killed_take_over", "frozen_take_over")
            if self.seconds[name] > TAKE_OVER_LIMIT
        ]


def run(agency, folder, *, sms, rate, seed, outage_seconds, is_full=False, tell=print):
    """Goes on until each fault has happened and `sms` SMS are sent."""
    outcome, chance, started = Outcome(), random.Random(seed), time.monotonic()
    with set_stage(
        agency, folder, rate=rate, seed=seed, outage_seconds=outage_seconds, is_full=is_full
    ) as stage:
        traffic, times_of_faults = stage.traffic, []
        for fault in _rounds(chance, faults := faults_of(agency)):
            if traffic.sent >= sms and len(outcome.faults) == len(faults):
                break
            _let_pass(traffic, sms // _FAULTS_IN_A_RUN)
            time.sleep(chance.uniform(0, 1))
            outcome.samples.append(growth.sample(stage.survivor))
            before, began_at = traffic.sent, time.monotonic()
            while (measured := fault(stage, chance)) is None:
                wait_until_whole(stage)
            wait(lambda before=before: traffic.sent > before, "traffic")
            wait_until_whole(stage)
            times_of_faults.append((fault, began_at, time.monotonic()))
            outcome.faults[FAULTS[fault]] += 1
            outcome.seconds |= Counter(measured)
            times = "".join(f", {name} {value:.1f} s" for name, value in measured.items())
            tell(
                f"{agency} {time.monotonic() - started:4.0f} s, {traffic.sent:5} SMS: "
                f"{FAULTS[fault]}{times}"
            )
        stage.crew.finish(PATIENCE)
        traffic.finish(PATIENCE)
        _check_availability(stage, times_of_faults, outcome)
        outcome.balance = final_balance(stage.world, traffic, stage.watch, stage.crew)
        if stage.beside:
            stage.beside.count(outcome.balance)
        assert stage.world.dispatch.invalid == [], "a push broke the dispatch contract"
    outcome.seconds["run"] = time.monotonic() - started
    return outcome


def _check_availability(stage, times_of_faults, outcome):
    """The ledger must have each pause of the traffic that was not an operator's, and no other."""
    outages, acknowledged = availability.ledgers_outages(stage), stage.traffic.acknowledgements()
    for fault, start, end in times_of_faults:
        down, pause = availability.compare(outages, acknowledged, start, end)
        error = down if fault in OF_OPERATORS else abs(down - pause)
        outcome.seconds |= Counter(ledger_error=error)
        outcome.seconds["ledger_down"] += down
        if error > availability.TOLERANCE_SECONDS:
            seen = f"down for {down:.1f} s by the ledger, {pause:.1f} s by the traffic"
            outcome.misrecorded.append(f"{FAULTS[fault]}: {seen}")


def _let_pass(traffic, count):
    for total in range(traffic.sent, traffic.sent + count):
        wait(lambda total=total: traffic.sent > total, "traffic")


def _rounds(chance, faults):
    while True:
        yield from chance.sample(faults, len(faults))


def final_balance(world, traffic, watch=None, crew=None):
    calls, deadline = world.dispatch.calls, time.monotonic() + PATIENCE
    while True:
        time.sleep(1)
        quiet = time.monotonic() - calls[-1].at
        if quiet > 2 or time.monotonic() > deadline:
            balance = traffic.balance(watch, WAIT_LIMIT)
            if crew:
                crew.check(balance)
            if not balance.violations or quiet > _QUIET_SECONDS or time.monotonic() > deadline:
                return balance
