"""Whether a line is worth using, from how its last attempts went. Times are monotonic seconds, passed in."""

from dispatchctl.store.beats import LineState

RETRY_EVERY = 1.0
_FIRST_TRIAL_AFTER = 5.0
_LONGEST_TRIAL_GAP = 15.0
# A line on trial gets this part of its timeout before the next line gets the page as well.
_TRIAL_PATIENCE = 0.2


class Condition:
    def __init__(self) -> None:
        self.works: bool | None = None
        self.problem = ""
        self.accepted = 0
        self.failures = 0
        self._failures_in_a_row = 0
        self._check_failed = False
        self._check_passed = False
        self._trial_gap = 0.0
        self._failed_at = 0.0
        self.retry_at = 0.0

    @property
    def state(self) -> LineState:
        return LineState(self.works, self.problem, self.accepted, self.failures)

    def usable(self, now: float) -> bool:
        """A server that takes connections but no pages passes every check, so only a real page can clear it."""
        return self.works is not False or (self._check_passed and now >= self._failed_at + self._trial_gap)

    def patience(self, timeout: float) -> float:
        return timeout * _TRIAL_PATIENCE if self.works is False else timeout

    @property
    def wants_another_item(self) -> bool:
        """Every other retry takes a different item, in case it is the first one that the line chokes on."""
        return self._failures_in_a_row % 2 == 1

    def answered(self, *, accepted: bool) -> None:
        self.works, self.problem = True, ""
        self.accepted += accepted
        self._failures_in_a_row, self._trial_gap, self.retry_at, self._check_failed = 0, 0, 0, False

    def overdue(self, problem: str, now: float) -> None:
        self.works, self.problem, self._check_passed, self._failed_at = False, problem, False, now

    def failed(self, problem: str, started: float, now: float) -> None:
        self.overdue(problem, now)
        self.failures += 1
        self._failures_in_a_row += 1
        self._trial_gap = min(_LONGEST_TRIAL_GAP, self._trial_gap + _FIRST_TRIAL_AFTER)
        self.retry_at = now if self.wants_another_item else started + RETRY_EVERY

    def checked(self, problem: str) -> None:
        if problem:
            self.works, self.problem, self._check_failed, self._check_passed = False, problem, True, False
        elif self.works is None or self._check_failed:
            self.answered(accepted=False)
        else:
            self._check_passed = True
