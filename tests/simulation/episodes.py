"""Short plots, each of which makes a rare combination of steps likely. The dice fill in the rest.

An episode expects nothing: the oracle's rules are the same for all. Add new ones at the end, with care for
their cost. A seed chooses its episode by its remainder, so seeds change their meaning when the list grows.
"""

import datetime as dt

from tests.simulation import operator
from tests.simulation.history import FILE, INBOX, NAMED_FILE
from tests.simulation.observers import BASELINE, MAPS, REGISTER, with_any_slip, wrong_value

EPISODES = []
"""Pairs of a function and the traits that it needs of a beginning."""


def episode(*needs):
    def enter(function):
        EPISODES.append((function, set(needs)))
        return function

    return enter


def _perhaps(history, chance=0.5):
    return history.dice.random() < chance


def _anyone(history):
    return history.dice.choice(history.observers)


def _two_fields(history, observer):
    return history.dice.sample(["pupils", "teachers"] if observer == REGISTER else ["tel", "address"], 2)


def _meanwhile(history):
    """An unrelated event, so that no plot always runs on a quiet world."""
    if _perhaps(history):
        history.note(history.world.any_event())


def _answer(history):
    return history.answer(error_rate=0.15)


@episode("loaded")
def ordinary_days(history):
    for _ in range(2):
        history.note(history.world.any_event())
        _meanwhile(history)
        delivery = history.observe(_anyone(history), lagging=_perhaps(history, 0.2))
        act = history.deliver(with_any_slip(history.world, delivery) if _perhaps(history, 0.7) else delivery)
        if _perhaps(history, 0.25):
            history.roll_back(act)
        else:
            _answer(history)


def aftermath(history):
    """Some episodes are followed by ordinary days, for the combinations that nobody thought of."""
    if _perhaps(history, 0.4):
        ordinary_days(history)


@episode("loaded")
def wrong_value_rolled_back(history):
    """It is offered again, beside another field that has changed."""
    world, observer = history.world, history.observers[0]
    school, (field, other) = world.pick(), _two_fields(history, observer)
    wrong = wrong_value(world, school, field)
    history.roll_back(history.deliver(history.observe(observer).stating(school, field, wrong)))
    history.note(world.revise(school, other))
    _meanwhile(history)
    history.deliver(history.observe(observer).stating(school, field, wrong))


@episode("loaded", "inbox")
def missed_nights(history):
    world, observer = history.world, _anyone(history)
    history.note(history.dice.choice([world.close, world.move, world.rename])())
    history.deliver(history.observe(observer))
    history.next_day()
    first = history.desk.today
    history.note(world.found())
    history.put_in_inbox(history.observe(observer))
    history.next_day()
    history.next_day()
    _answer(history)
    if _perhaps(history, 0.3):
        history.backfill(first - dt.timedelta(days=history.dice.randrange(2)), first)
    else:
        history.night()


@episode("loaded", "register", "map")
def stale_map_after_closure(history):
    school = history.world.pick()
    history.note(history.world.close(school))
    history.deliver(history.observe(REGISTER))
    history.answer()
    # It may be a map that the layer has never met.
    observer = history.dice.choice(MAPS)
    history.routes.setdefault(observer, NAMED_FILE)
    history.deliver(history.observe(observer, lagging=True))
    _answer(history)
    if _perhaps(history, 0.3):
        history.note(history.world.reopen(school))


@episode("loaded")
def rehearsal(history):
    _meanwhile(history)
    history.note(history.world.found())
    delivery = with_any_slip(history.world, history.observe(_anyone(history)))
    history.next_day()
    history.rehearse(delivery)
    if history.routes[delivery.observer] == INBOX:
        if _perhaps(history, 0.7):
            history.take_from_inbox(delivery)
        history.next_day()
        history.night()


@episode("loaded", "register")
def slipped_codes(history):
    history.note(history.world.revise())
    act = history.deliver(history.observe(REGISTER).with_slipped_codes())
    history.roll_back(act)
    _meanwhile(history)


@episode("loaded", "map")
def canteen_without_its_school(history):
    world, observer = history.world, history.dice.choice(history.maps)
    if _perhaps(history, 0.3):
        history.note(world.found())
        school = world.newest
    else:
        school = world.pick()
    part = history.dice.choice(["canteen", "canteen", "gate"])
    deliveries = (
        [history.observe(REGISTER)] if REGISTER in history.observers and school is world.newest else []
    )
    history.deliver(*deliveries, history.observe(observer).with_part(world, school, part).without(school))
    _answer(history)


@episode("empty")
def first_load_rolled_back(history):
    """It was in the wrong datum, or had a wrong value, or nothing was wrong with it."""
    world, deliveries = history.world, [history.observe(observer) for observer in history.observers]
    school, fault = world.pick(), history.dice.choice(["datum", "value", None])
    if fault == "datum":
        deliveries[-1].in_wrong_datum()
    elif fault == "value":
        deliveries[-1].stating(school, "tel", wrong_value(world, school, "tel"))
    history.roll_back(history.deliver(*deliveries))
    history.deliver(*map(history.observe, history.observers))
    history.answer()


@episode("loaded")
def bad_cell_or_missing_row(history):
    if _perhaps(history):
        history.configure(retire="auto")
    _meanwhile(history)
    delivery, school = history.observe(history.observers[0]), history.world.pick()
    history.deliver(delivery.with_bad_cell(school) if _perhaps(history, 0.7) else delivery.without(school))
    _answer(history)


@episode("empty", "map")
def duplicate_in_the_baseline(history):
    history.load_baseline(history.observe(BASELINE).with_duplicate(history.world.pick()))
    _meanwhile(history)
    history.deliver(history.observe(history.maps[0]))
    act = _answer(history)
    if _perhaps(history, 0.3):
        history.roll_back(act)


@episode("loaded", "inbox")
def late_county_file(history):
    world, observer = history.world, _anyone(history)
    late, prompt = history.dice.sample(world.counties, 2)
    history.note(world.found(late))
    history.note(world.revise(world.pick(prompt), _two_fields(history, observer)[0]))
    history.next_day()
    date, delayed = history.desk.today, history.observe(observer)
    _meanwhile(history)
    history.deliver(history.observe(observer).only(prompt))
    history.next_day()
    history.put_in_inbox(delayed.only(late) if _perhaps(history, 0.7) else delayed, date)
    history.night()


@episode("loaded", "register")
def spelling_changes(history):
    world, schools = history.world, [history.world.pick() for _ in range(3)]
    for _ in range(2):
        for school in schools:
            history.note(world.revise(school, "pupils"))
        delivery = history.observe(REGISTER)
        for school in schools:
            (key,) = history.memory.records_of(school.number)
            ours = history.memory.view.records[key]["name"]
            delivery.stating(school, "name", history.dice.choice([ours, ours, *school.spellings]))
        history.deliver(delivery)


@episode("loaded", "unnamed files")
def files_become_a_source(history):
    observer = history.dice.choice([name for name in history.observers if history.routes[name] == FILE])
    history.routes[observer] = INBOX
    history.configure()
    history.note(history.world.revise(field=_two_fields(history, observer)[0]))
    history.note(history.world.any_event())
    history.deliver(history.observe(observer))
    _answer(history)


@episode("loaded")
def edit_in_a_gis(history):
    world, school = history.world, history.world.pick()
    (key,) = history.memory.records_of(school.number)
    field = history.dice.choice(["id", "tel", "pupils", None, *(["position"] if history.maps else [])])
    history.next_day()
    history.edit(key, field, f"{key}0" if field == "id" else field and wrong_value(world, school, field))
    history.note(world.revise(school))
    if _perhaps(history, 0.3):
        history.deliver(history.observe(_anyone(history)))
    history.adopt(is_blunder=field is None)
    history.deliver(history.observe(_anyone(history)))


@episode("loaded", "map")
def new_tenant_taken_for_the_old(history):
    observer = history.dice.choice(history.maps)
    history.note(history.world.change_tenant())
    history.deliver(history.observe(observer))
    if pairings := [each for each in operator.right_answers(history.memory) if each.review.is_pairing]:
        history.roll_back(history.decide([pairings[0].opposite]))
        history.deliver(history.observe(observer))
    history.answer()


@episode("loaded")
def swap(history):
    world = history.world
    history.note((world.swap_names if _perhaps(history) or not history.maps else world.swap_premises)())
    history.deliver(history.observe(history.observers[0]))
    history.answer()
    if len(history.observers) > 1:
        history.deliver(history.observe(history.observers[-1], lagging=_perhaps(history)))
        history.answer()


@episode("loaded", "two maps")
def one_error_in_both_maps(history):
    world, school = history.world, history.world.pick()
    wrong = wrong_value(world, school, "position")
    is_automatic = _perhaps(history)
    if is_automatic:
        history.configure(move="auto")
    first, second = history.dice.sample(MAPS, 2)
    act = history.deliver(history.observe(first).stating(school, "position", wrong))
    if is_automatic:
        history.roll_back(act)
    else:
        history.answer()
        history.configure(move="auto")
    history.deliver(history.observe(second).stating(school, "position", wrong))


@episode("loaded")
def new_school_with_a_wrong_value(history):
    """The addition may be rolled back. Then the value is corrected, or another source lists the school."""
    world, observer = history.world, _anyone(history)
    history.note(world.found())
    school, field = world.newest, _two_fields(history, observer)[0]
    delivery = history.observe(observer)
    if observer == REGISTER and _perhaps(history):
        elsewhere = next(county for county in world.counties if county != school.county_code)
        delivery.stating(school, "county_code", elsewhere).stating(school, "name", school.spellings[1])
    else:
        delivery.stating(school, field, wrong_value(world, school, field))
    act = history.deliver(delivery)
    if _perhaps(history, 0.6):
        history.roll_back(act)
    history.deliver(history.observe(observer if _perhaps(history, 0.6) else _anyone(history)))
    _answer(history)


@episode("loaded", "map")
def merger(history):
    history.note(history.world.merge())
    history.deliver(history.observe(history.maps[0]))
    act = _answer(history)
    if _perhaps(history, 0.3):
        history.roll_back(act)
    history.deliver(history.observe(_anyone(history), lagging=_perhaps(history)))


@episode("loaded")
def other_settings(history):
    kinds = history.dice.sample(["add", "fill", "update", "rename", "move", "retire"], 3)
    approval = {kind: "auto" if kind in ("move", "retire") else "review" for kind in kinds}
    history.configure(history.dice.choice(["change-detection"] * 3 + ["gap-fill"]), **approval)
    for _ in range(3):
        history.note(history.world.any_event())
    history.deliver(with_any_slip(history.world, history.observe(_anyone(history))))
    history.answer(error_rate=0.4)
    history.deliver(history.observe(_anyone(history)))


@episode("loaded")
def operator_ahead_of_the_sources(history):
    """He enters by hand what has happened, and the sources take a while to hear of it."""
    world, memory = history.world, history.memory
    history.next_day()
    for event in history.dice.sample(["rename", "move", "revise", "close", "found", "merge"], 2):
        before = dict(world.schools)
        history.note(getattr(world, event)())
        changed = [school for school in world.schools.values() if school != before.get(school.number)]
        school, *staying = sorted(changed, key=lambda each: each.is_open)
        if event == "found":
            history.correct(None, school, ["name", "position", "county_code"])
        elif not (keys := memory.records_of(school.number)):
            continue
        elif school.is_open:
            was = before[school.number]
            fields = ["name", "position", "address", "tel", "pupils", "teachers"]
            history.correct(keys[0], school, [it for it in fields if getattr(school, it) != getattr(was, it)])
        else:
            history.remove(keys[0], *(memory.records_of(each.number)[0] for each in staying))
    for observer in history.observers:
        history.deliver(history.observe(observer, lagging=True))
    history.answer()
