"""What the listeners of a stream have decided, which a later one hears again but may not overturn."""

from asr.control.report import Report


class Past:
    def __init__(self) -> None:
        # By `spotted`, since the search for wake words rejects commands that the other has yet to judge.
        self._judged_until = {False: 0.0, True: 0.0}
        self._settled_until = dict(self._judged_until)
        self._unanswered_wake: Report | None = None
        self._is_falsely_awake = False

    def settle(self, until: float) -> None:
        """A new listener takes over. The old one is known to have finished with the stream `until` then."""
        self._judged_until = {search: max(end, until) for search, end in self._judged_until.items()}
        self._settled_until, self._is_falsely_awake = dict(self._judged_until), False

    def admits(self, report: Report, is_stale: bool) -> bool:
        """Whether it is news. If so, it is the past from now on."""
        is_old = is_stale or report.middle < self._settled_until[report.spotted]
        if report.kind == "wake":
            wake = self._unanswered_wake
            self._is_falsely_awake = is_old and not (wake and wake.start <= report.middle <= wake.end)
        if is_old or (self._is_falsely_awake and not report.spotted):
            return False
        for search in [report.spotted] if report.kind == "rejected" else [False, True]:
            self._judged_until[search] = max(self._judged_until[search], report.end)
        if report.kind != "rejected":
            self._unanswered_wake = report if report.kind == "wake" else None
        return True
