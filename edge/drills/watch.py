"""Judging one phase of a drill from a series of looks."""

from dataclasses import dataclass

from edge.drills.drill import Expectation, Phase
from edge.drills.report import Check, PhaseName
from edge.drills.rig.rig import Look


@dataclass(slots=True)
class _Lapses:
    """Follows an expectation that has to stay true."""

    expectation: Expectation
    seen: str = ""
    total_s: float = 0.0

    def update(self, now: Look, then: Look, step_s: float) -> None:
        met, seen = self.expectation.judge(now, then)
        if not met:
            self.total_s += step_s
            self.seen = f"{seen}, for {self.total_s:.1f} s in all"
        elif not self.total_s:
            self.seen = seen


class Watch:
    """`then` is the look before the phase's action. Lapses up to `excused_s` fail nothing."""

    def __init__(
        self, name: PhaseName, phase: Phase, then: Look, limit_s: float, excused_s: float
    ) -> None:
        self._name = name
        self._expected = phase.expected
        self._then = then
        self._limit_s = limit_s
        self._excused_s = excused_s
        self._after_s = 0.0
        self._awaited = [
            Check(phase=name, expected=each.text, seen="", passed=False, limit_s=limit_s)
            for each in phase.expected
        ]
        self._relapses = _Lapses(phase.expected[0])
        self._throughout = [_Lapses(each) for each in phase.throughout]

    @property
    def all_met(self) -> bool:
        return all(check.passed for check in self._awaited)

    def update(self, now: Look, after_s: float) -> None:
        step_s, self._after_s = after_s - self._after_s, after_s
        for lapses in self._throughout:
            lapses.update(now, self._then, step_s)
        if self._awaited[0].passed:
            self._relapses.update(now, self._then, step_s)
        for check, expectation in zip(self._awaited, self._expected, strict=True):
            if not check.passed:
                met, check.seen = expectation.judge(now, self._then)
                check.passed = met and after_s <= self._limit_s
                check.after_s = round(after_s, 1) if met else None

    def checks(self) -> list[Check]:
        first, *others = self._awaited
        if self._relapses.total_s > self._excused_s:
            seen = f"{first.seen}; but later {self._relapses.seen}"
            first = first.model_copy(update={"passed": False, "seen": seen})
        held = [
            Check(
                phase=self._name,
                expected=f"all along, {lapses.expectation.text}",
                seen=lapses.seen,
                passed=lapses.total_s <= self._excused_s,
            )
            for lapses in self._throughout
        ]
        return [first, *others, *held]
