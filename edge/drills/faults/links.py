"""Faults of the links to the street."""

from collections.abc import Callable, Sequence, Set

from edge.drills.drill import Drill, Phase, Script
from edge.drills.expectations import (
    CHANGE_S,
    alarm,
    calm,
    cycles_s,
    cycling,
    lapse_s,
    no_alarm,
    on_own_plan,
    under_control,
)
from edge.drills.rig.rig import Rig
from hal.wire.link import LONGEST_RETRY_S


def _outage(
    rig: Rig,
    fault: str,
    links: Sequence[str],
    behind: Set[str],
    cut: Callable[[], object],
    mend: Callable[[], object],
) -> Script:
    controlled = rig.subject.controlled
    others = controlled - behind
    unaffected = [under_control(others, "every other signal")] if others else []
    alarms = [f"link.{link}" for link in links]
    cut_off = [on_own_plan(behind, "every signal behind it"), alarm("signal.silent", behind)]
    return Script(
        fault,
        Phase(
            cut,
            [*(cut_off if behind else []), *map(alarm, alarms), cycling()],
            max(lapse_s(rig), rig.site.field.stale_s) + cycles_s(rig),
            throughout=unaffected,
        ),
        Phase(
            mend,
            [under_control(controlled), *map(no_alarm, alarms), calm()],
            cycles_s(rig),
            2 * LONGEST_RETRY_S,
            throughout=unaffected,
        ),
        linger_s=CHANGE_S,
    )


def _broker_lost(rig: Rig) -> Script:
    behind = rig.subject.mqtt_signals
    return _outage(rig, "the broker is killed", ["mqtt"], behind, rig.broker.stop, rig.broker.start)


def _serial_unplugged(rig: Rig) -> Script:
    lines = rig.site.field.serial
    return _outage(
        rig,
        "every serial port vanishes",
        [f"serial {line.port}" for line in lines],
        rig.subject.serial_signals,
        lambda: rig.street.set_plugged(False),
        lambda: rig.street.set_plugged(True),
    )


DRILLS = (
    Drill(
        "broker-lost",
        _broker_lost,
        obstacle=lambda subject: None if subject.uses_mqtt else "nothing is on MQTT",
    ),
    Drill(
        "serial-unplugged",
        _serial_unplugged,
        obstacle=lambda subject: None if subject.lines else "there is no serial line",
    ),
)
