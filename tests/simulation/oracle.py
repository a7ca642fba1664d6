"""The design's rules, judged from the truth and from what can be seen. It shares no code with the planner.

Each rule is a function that yields a sentence for every breach. It demands only what a program could know
from the files, and a comment gives the reason for each allowance.
"""

from dataclasses import dataclass
from itertools import combinations

from tests.simulation.desk import UNNAMED
from tests.simulation.memory import PERSON, identical
from tests.simulation.observers import BASELINE, FIELDS_OF, MAPS, REGISTER


@dataclass(frozen=True)
class Violation:
    rule: str
    detail: str

    def __str__(self):
        return f"{self.rule}: {self.detail}"


def judge(memory, act, after):
    """The breaches in going from `memory.view` to `after`."""
    memory.identify(act, after)
    if strangers := [key for key in after.records if memory.school_of[key] is None]:
        return [Violation("invented", f"{key} is no school: {after.records[key]}") for key in strangers]
    return [Violation(name, detail) for name, rule in RULES.items() for detail in rule(memory, act, after)]


def _written(memory, after):
    for key, record in after.records.items():
        for field, value in record.items():
            if not identical(field, value, memory.view.records.get(key, {}).get(field)):
                yield key, field, value


def _arrivals(memory, after):
    return [(key, memory.school_of[key]) for key in after.records if key not in memory.view.records]


def _news(memory, act):
    """The rows that this act had to take notice of."""
    for delivery in act.deliveries:
        # A block is no silence.
        if delivery.source in act.blocked:
            continue
        newer = [d for d in memory.deliveries if d.observer == delivery.observer and d.date > delivery.date]
        for row in delivery.rows:
            # A late file counts only where no newer one has been. A row that is set aside for a bad cell is
            # listed in the report. One of a school that has closed may rightly be disbelieved.
            overtaken = any(row.values["county_code"] in each.counties for each in newer)
            if not (overtaken or row.part or row.bad_cell) and memory.world.schools[row.school].is_open:
                yield delivery, row


def _is_accounted_for(memory, number, after):
    return memory.is_excused(number) or memory.is_asked_about(number, after)


def no_step_fails(memory, act, after):
    yield from act.errors


def a_rehearsal_leaves_nothing(memory, act, after):
    """Later results depend only on the snapshots and the database, so both must be as they were."""
    for name in ("records", "reviews", "snapshots", "runs") if act.kind == "rehearsal" else ():
        if getattr(after, name) != getattr(memory.view, name):
            yield f"the dry run changed the workspace's {name}"


def every_value_was_given(memory, act, after):
    for key, field, value in _written(memory, after):
        number = memory.school_of[key]
        # A person who accepts a gate or canteen as the school has seen the values that he lets in.
        shown = act.kind == "decision" and number in memory.excuses.get(act.run_id, ())
        if not (shown or act.kind == "rollback" or memory.givers(number, field, value)):
            yield f"{key} has {field} {value}, which nobody gave for {memory.world.schools[number].name}"


def a_refusal_holds(memory, act, after):
    if act.by_person:
        return
    for key, field, value in _written(memory, after):
        # Another spelling of a refused name is a different value, and so a new question.
        is_exact = field != "name" or value in memory.refused_values[key, field]
        if is_exact and memory.is_refused(key, field, value):
            yield f"{key} has the refused {field} {value} again"
    for key, number in _arrivals(memory, after):
        if refusal := memory.refused_additions.get(number):
            # Another name is a new question, and another place may be the same file in the right datum.
            record, refused = after.records[key], refusal.values
            shared = {"name", "position"} & record.keys() & refused.keys()
            if all(memory.world.same(field, record[field], refused[field]) for field in shared):
                yield f"{key} {record['name']} was refused, and is back unasked"


def a_retired_record_stays_retired(memory, act, after):
    """Only the source whose silence retired it, or one that takes over from files, may bring it back."""
    for key, number in () if act.by_person else _arrivals(memory, after):
        retirement = memory.retirements.get(number)
        # Under another name, it need not be recognised.
        if retirement and memory.world.same("name", retirement.values["name"], after.records[key]["name"]):
            sources = {
                change.source for change in act.published if change.is_addition and change.record_id == key
            }
            if retirement.source not in (*sources, UNNAMED):
                yield f"{key}, retired on the word of {retirement.source or PERSON}, is restored by {sources}"


def a_record_keeps_its_id(memory, act, after):
    for key, number in _arrivals(memory, after):
        gone = [old for old in memory.records_of(number) if old not in after.records]
        earlier = {old: memory.view.records[old] for old in gone}
        if retirement := memory.retirements.get(number):
            earlier[retirement.record_id] = retirement.values
        # A person may retype an id, and a rollback brings back whichever record there was.
        if key in earlier or act.kind == "rollback" or memory.is_excused(number):
            continue
        for old, values in earlier.items():
            is_alike = memory.world.same("name", values["name"], after.records[key]["name"])
            if is_alike and memory.typed.get((old, "id")) != key:
                yield f"{values['name']} was {old}, and has become {key}"


def no_value_is_dropped(memory, act, after):
    """Neither an empty cell nor a merger loses a value, and no source overwrites a person's unasked."""
    if act.kind in ("rollback", "adoption"):
        return
    heirs = {change.record_id: change.merged_into for change in act.published if change.kind == "merge"}
    for key, record in memory.view.records.items():
        now = after.records.get(heirs.get(key, key))
        for field, value in record.items() if now else ():
            is_typed = identical(field, memory.typed.get((key, field)), value)
            if field not in now:
                yield f"{key}'s {field} {value} has left the layer"
            elif is_typed and not act.by_person and not identical(field, now[field], value):
                yield f"{key}'s {field} {value}, which a person entered, was overwritten"


def absence_is_real(memory, act, after):
    """A record is missing only from a file that covers its county and lacks it."""
    known = {review.review_id for review in memory.view.reviews}
    asked = [review for review in after.reviews if review.is_open and review.review_id not in known]
    for change in () if act.by_person else (*act.published, *asked):
        record, number = memory.view.records.get(change.record_id), memory.school_of.get(change.record_id)
        if change.kind != "retire" or not record or change.candidates:
            continue
        # One row cannot stand for two records, nor for one that a person has said it is not.
        if memory.is_excused(number) or {*memory.records_of(number, after)} - {change.record_id}:
            continue
        files = [each for each in memory.deliveries if each.source == change.source]
        covering = [each for each in files if record.get("county_code") in each.counties]
        if all(_plainly_lists(memory.world, each.row_of(number), record) for each in covering):
            yield f"{change.record_id} {record['name']} counts as missing from {change.source}, and is not"


def _plainly_lists(world, row, record):
    shared = {"name", "position", "county_code"} & record.keys() & (row.values.keys() if row else set())
    return row and all(world.same(field, row.values[field], record[field]) for field in shared)


def no_school_is_doubled(memory, act, after):
    for number in {number for _, number in _arrivals(memory, after)}:
        for one, other in combinations(memory.records_of(number, after), 2):
            first, second = after.records[one], after.records[other]
            # Records that share no name, place, code, address or telephone cannot be known for one school.
            shared = first.keys() & second.keys() - {"county_code", "pupils", "teachers"}
            is_evident = any(memory.world.same(field, first[field], second[field]) for field in shared)
            # A person who imports a duplicate, or rolls a merger back, has doubled the school himself.
            if (
                is_evident
                and act.kind not in ("import", "rollback")
                and not _is_accounted_for(memory, number, after)
            ):
                yield f"{one} and {other} are both {memory.world.schools[number].name}"


def no_school_is_lost(memory, act, after):
    for delivery, row in _news(memory, act):
        number, retirement = row.school, memory.retirements.get(row.school)
        if memory.records_of(number, after) or _is_accounted_for(memory, number, after):
            continue
        # Another source's silence has retired it, now or earlier, and this one may be out of date.
        if memory.records_of(number) or (retirement and retirement.source != delivery.source):
            continue
        refusal = memory.refused_additions.get(number)
        if not refusal or (refusal.rolled_back and _corrects(memory, row, refusal)):
            yield f"{row.values['name']} is in {delivery.observer}'s file, and in no record or review"


def _corrects(memory, row, refusal):
    """Whether the row differs from a rolled-back record in a value that nobody had offered by then."""
    for field in row.values.keys() & refusal.values.keys():
        earlier = [each.value for each in memory.statements[row.school, field] if each.turn <= refusal.turn]
        if not any(memory.world.same(field, row.values[field], value) for value in earlier):
            return True
    return False


def a_correction_is_heard(memory, act, after):
    """A true value from a source that has the say gets in, or is asked about."""
    world = memory.world
    for delivery, row in () if memory.fills_only else _news(memory, act):
        keys = memory.records_of(row.school, after)
        if len(keys) != 1 or _is_accounted_for(memory, row.school, after):
            continue
        # A person has said that this row is not to be added, which leaves it paired with nothing.
        if row.school in memory.refused_additions:
            continue
        for field, value in row.values.items():
            standing = after.records[keys[0]].get(field)
            is_due = world.is_true(row.school, field, value) and not world.same(field, standing, value)
            is_persons = (keys[0], field) in memory.typed or memory.is_refused(keys[0], field, value)
            givers = memory.givers(row.school, field, standing)
            if is_due and not is_persons and _has_the_say(delivery.observer, field, givers):
                yield f"{keys[0]} keeps {field} {standing}, though {delivery.observer} now gives {value}"


def _has_the_say(observer, field, givers):
    """A map yields to the register and the other map, and in attributes to the baseline too."""
    if observer == REGISTER:
        return True
    return givers <= {observer, BASELINE} if field in ("name", "position") else givers == {observer}


RULES = {
    "error": no_step_fails,
    "rehearsal": a_rehearsal_leaves_nothing,
    "invented": every_value_was_given,
    "refused": a_refusal_holds,
    "restored": a_retired_record_stays_retired,
    "identity": a_record_keeps_its_id,
    "dropped": no_value_is_dropped,
    "absence": absence_is_real,
    "doubled": no_school_is_doubled,
    "lost": no_school_is_lost,
    "ignored": a_correction_is_heard,
}


def differences(memory, observers):
    """Where the layer is not the world, as far as these observers can tell of it: sentences, by school."""
    found = {}
    fields = dict.fromkeys(field for observer in observers for field in FIELDS_OF[observer])
    for number, school in memory.world.schools.items():
        keys = memory.records_of(number)
        if number in memory.confusable:
            continue
        if len(keys) != school.is_open:
            found[number] = (
                f"{school.name} is {'open' if school.is_open else 'closed'}, and has records {keys}"
            )
        elif keys and (wrong := [name for name in fields if _is_wrong(memory, keys[0], name, observers)]):
            record = memory.view.records[keys[0]]
            shown = ", ".join(f"{name} {record.get(name)} for {getattr(school, name)}" for name in wrong)
            found[number] = f"{keys[0]} {school.name} has {shown}"
    return found


def _is_wrong(memory, key, field, observers):
    number, value = memory.school_of[key], memory.view.records[key].get(field)
    if memory.world.is_true(number, field, value):
        return False
    if field in ("name", "position"):
        return True
    # An attribute that a person entered outranks every source.
    if value is not None and memory.typed.get((key, field)) == value:
        return False
    # A map fills only records of its own, and never overwrites the baseline.
    only_maps = all(observer in MAPS for observer in observers if field in FIELDS_OF[observer])
    return not (only_maps and (value is None or BASELINE in memory.givers(number, field, value)))
