"""What the webhooks are told of a bad night or a brief, and its text for a chat group."""

import datetime as dt

from seisync.language import Language, Message, either, recalled, show, template, translate
from seisync.language.storing import Text, Worded
from seisync.reports import RunReport

# WeCom's limit for a text message, and ample for a telephone's screen.
_MOST_BYTES = 2048
_TITLE_BYTES = 300
_HEADLINES = {
    "blocked": template("seisync: a quality gate blocked the run of {date}"),
    "failed": template("seisync: the run of {date} failed"),
    "brief": template("seisync: an earthquake brief is ready"),
    "no-brief": template("seisync: earthquakes may be going without a brief"),
    "test": template("seisync: this is a test of the webhook"),
}


class Alert(Worded):
    """The body of a plain JSON webhook."""

    status: str
    date: dt.date
    title: str = ""
    run: str | None = None
    verdict: Text = ""
    problems: list[Text] = []
    report: str | None = None
    synthetic: bool = False
    late: bool = False
    """Whether the alert was kept from an earlier run, when it could not be delivered."""

    @classmethod
    def of_report(cls, report: RunReport, link: str) -> "Alert":
        problems = [(source.source, source.error) for source in report.sources if source.error]
        problems += [(o.step.layer, str(o.step.message)) for o in report.outcomes if o.exit_status]
        return cls(
            status=report.status,
            date=report.run.date,
            title=report.title,
            run=report.run.id,
            verdict=report.verdict,
            problems=[
                Message("{where}: {cause}", where=where, cause=recalled(cause)) for where, cause in problems
            ],
            report=link,
            synthetic=report.synthetic,
        )

    @classmethod
    def of_fault(cls, cause: str, date: dt.date) -> "Alert":
        """For a run that never got as far as a report."""
        # The further lines of a configuration error quote settings, which are not for a chat group.
        english, chinese = (text.partition("\n")[0].rstrip(":：") for text in (cause, show(cause, "zh")))
        return cls(status="failed", date=date, problems=[either(english, chinese)])

    def text(self, language: Language) -> str:
        lines = [translate(_HEADLINES[self.status], language, date=self.date)]
        if self.late:
            lines += [translate("This alert is late: it could not be delivered at the time.", language)]
        lines += [_cut(self.title, _TITLE_BYTES)]
        lines += [translate("The data is synthetic.", language)] if self.synthetic else []
        # The link comes before the causes, which may be cut short.
        lines += [self.report or ""]
        lines += [show(problem, language) for problem in self.problems]
        return _cut("\n".join(filter(None, lines)), _MOST_BYTES)


def _cut(text: str, most_bytes: int) -> str:
    encoded, mark = text.encode(errors="replace"), "…"
    if len(encoded) <= most_bytes:
        return encoded.decode()
    return encoded[: most_bytes - len(mark.encode())].decode(errors="ignore") + mark
