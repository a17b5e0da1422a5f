"""The status bar: the plan in one line, and the work under way."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from gui.glossary import tooltip
from gui.shell.context import Context
from gui.widgets.basics import Label, button
from mnvr.present.plans import cost_of, worst_miss_s
from mnvr.present.review import short_verdict
from mnvr.present.words import count_of, percent

_POLL_MS, _MESSAGE_MS = 120, 8000
STATE_ROLES = {"no plan": "muted", "out of date": "bad", "estimated": "warning", "refined": "good"}


class Status(QStatusBar):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.figures = Label()
        self.state = Label()
        self.message = Label(role="muted")
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.doing = Label(role="muted")
        self.bar = QProgressBar(textVisible=False, maximum=1000)
        self.bar.setFixedWidth(140)
        self.cancel = button("Cancel", self.cancel_work, "Stop the work under way (Esc).")
        self.setSizeGripEnabled(False)
        self.setContentsMargins(10, 0, 8, 0)
        self.setFixedHeight(self.cancel.sizeHint().height() + 10)
        self.addWidget(self.figures)
        self.addWidget(self.state)
        self.addWidget(self.message, 1)
        for widget in (self.doing, self.bar, self.cancel):
            self.addPermanentWidget(widget)
            widget.hide()
        self._poll = QTimer(self, interval=_POLL_MS)
        self._poll.timeout.connect(self._show_work)
        self._fade = QTimer(self, singleShot=True, interval=_MESSAGE_MS)
        self._fade.timeout.connect(self.message.clear)
        context.jobs.changed.connect(self._watch_work)
        context.study.changed.connect(self._show_plan)
        context.said.connect(self._say)
        context.document.opened.connect(self.message.clear)

    def cancel_work(self) -> None:
        self._context.study.cancel()
        self._context.jobs.cancel_all()
        self._show_work()

    def _say(self, text: str) -> None:
        self.message.say(f"   {text}")
        self.message.setToolTip(tooltip("", text))  # The bar may be too short for it.
        self._fade.start()

    def _watch_work(self) -> None:
        if not self._poll.isActive():
            self._poll.start()

    def _show_work(self) -> None:
        """Polled, so that work of a few milliseconds never makes the bar flash."""
        jobs = list(self._context.jobs.running.values())
        for widget in (self.doing, self.bar, self.cancel):
            widget.setVisible(bool(jobs))
        if not jobs:
            self._poll.stop()
            return
        job = next((job for job in jobs if job.text), jobs[0])
        self.doing.say(job.text or "Working")
        self.bar.setValue(round(1000 * job.fraction))

    def _show_plan(self) -> None:
        study, parts = self._context.study, []
        if study.solved:
            plan, record, review = (
                study.solved.plan,
                study.solved.record,
                study.solved.campaign_review,
            )
            parts = [cost_of(plan)]
            if plan.targets and (plan.refined or not plan.on_time):
                parts.append(f"worst miss {worst_miss_s(plan):.3f} s")
            if record and record.plan.targets:
                odds = percent(min(target.odds or 0.0 for target in record.plan.targets))
                ahead = (burn for burn in record.plan.burns if burn.id not in record.flown)
                sized = sum(burn.role == "cleanup" for burn in ahead)
                cleanups = sized + len(study.solved.reserved)
                helped = f" with {count_of(cleanups, 'cleanup')}" if cleanups else ""
                parts.append(f"odds {odds}{helped}" if plan.on_time else "a target is missed")
            if study.is_current or not study.error:
                parts.append(short_verdict(review) if review else "not yet reviewed")
            if record and record.differs_from_delivery(self._context.document.project):
                parts.append("not what was delivered")
        review = study.solved.campaign_review if study.solved else None
        is_missed = study.plan and not (study.plan.met and (review is None or review.go))
        self.figures.say(
            "".join(f"{part}  ·  " for part in parts).rstrip(), "bad" if is_missed else ""
        )
        self.state.say(study.state.value, "bad" if is_missed else STATE_ROLES[study.state.value])
