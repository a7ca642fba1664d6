"""The rule that past exports never change."""

import datetime as dt

from tests.simulation.memory import identical
from tests.simulation.oracle import Violation


class Past:
    def __init__(self):
        self.exports, self.last_night, self._decided = {}, dt.date.min, []

    def close_day(self, date, records):
        self.exports[date] = records

    def judge(self, act, before, after, export):
        """`export(date)` gives the layer as of a date. `before` and `after` are today's records."""
        found = []
        for date, was in self.exports.items():
            now = self.exports[date] = export(date)
            if not (changed := list(_changes(was, now))):
                continue
            # Catching up gives the days since the last night what they would have had if nights had run.
            due = [each for each in act.deliveries if act.kind == "night" and each.date <= date]
            if date <= self.last_night or not due:
                found.append(Violation("past", f"the export of {date} has changed: {changed[0]}"))
            elif early := [change for change in changed if self._was_decided_later(change, date, due)]:
                found.append(Violation("past", f"the export of {date} has a later decision: {early[0]}"))
        if act.by_person:
            self._decided += [(act.date, change) for change in _changes(before, after)]
        return found

    def _was_decided_later(self, change, date, due):
        _, field, value = change
        # A missed delivery may have brought the same value that a person came to later.
        given = any(identical(field, row.values.get(field), value) for each in due for row in each.rows)
        return not given and any(day > date and decided == change for day, decided in self._decided)


def _changes(before, after):
    """Triples of record, field and new value."""
    for key in sorted(before.keys() | after.keys()):
        if key not in after:
            yield key, "record", "gone"
            continue
        was = before.get(key, {})
        for field in sorted(was.keys() | after[key].keys()):
            if was.get(field) != after[key].get(field):
                yield key, field, after[key].get(field)
