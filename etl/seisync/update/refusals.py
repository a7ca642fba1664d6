"""What people have rejected or rolled back, value by value.

A refusal is about one value of one record. It holds whichever source offers that value, and whatever else
changes in the row. A different value is a new question.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from seisync.geo.datum import differs_by_datum
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import Exactness
from seisync.language import Message
from seisync.reading.cells.time_zones import BEIJING_MIN
from seisync.records.changes import REFUSED, Change, Review, Row, metres_between
from seisync.records.record import PLACED_FROM, Holder, Record, as_evidence, held_as, is_from_address
from seisync.records.state import LayerState, natural_order
from seisync.update.differences import PLACE_FIELDS
from seisync.update.events.origins import apart_s, groups_of
from seisync.update.pairing.barred import is_same_shape

OF_VALUES = ("fill", "update", "rename", "locate", "move", "reshape")


class Sifted(NamedTuple):
    change: Change | None
    """What is left of the change; None if nothing is."""
    refusals: list[Review]
    """The decisions that stood against it, or against a part of it."""
    corrects: bool = False
    """Whether it offers a rolled-back record with other values."""


class Refusals:
    def __init__(self, state: LayerState) -> None:
        self._state = state = state.as_evidence
        self._layer = state.layer
        self._by_record: dict[str, list[Review]] = defaultdict(list)
        self._parted_from: dict[str, list[Record]] = defaultdict(list)
        for review in state.reviews.values():
            if review.status in REFUSED and (record_id := review.decided_change.record_id):
                self._by_record[record_id].append(review)
                if (
                    review.status == "reverted"
                    and review.change.kind == "merge"
                    and record_id in state.active
                ):
                    self._parted_from[review.change.new["merged_into"]].append(state.active[record_id])

    def sift(self, changes: Sequence[Change]) -> list[Sifted]:
        """Each change without its refused values.

        Once a delivery corrects one of a rolled-back run's additions, the person is asked about the others
        too: they were rolled back along with the faulty one, and not for themselves.
        """
        sifted = [self._sift(change) for change in changes]
        corrected = {review.decided_at for each in sifted if each.corrects for review in each.refusals}
        if not corrected or self._layer.kind.accumulates:
            return sifted
        doubt = Message("it was rolled back with other rows, which this delivery corrects")
        return [
            Sifted(change.model_copy(update={"doubt": doubt}), [])
            if each.change is None
            and self.is_return_of_rolled_back(change)
            and all(r.status == "reverted" and r.decided_at in corrected for r in each.refusals)
            else each
            for change, each in zip(changes, sifted, strict=True)
        ]

    def is_return_of_rolled_back(self, change: Change) -> bool:
        record = self._state.retired.get(change.record_id or "")
        return change.kind == "restore" and record is not None and record.is_rolled_back

    def lifted_by(self, change: Change) -> Iterator[Review]:
        """The refusals that no longer hold in full once `change` is published."""
        record = self._state.retired.get(change.record_id or "")
        explained = record is not None and record.is_rolled_back and self._was_misread(record, change)
        for review in self._by_record.get(change.record_id or "", ()):
            refused = _refused_values(review)
            let_in = {held_as(column) for column in refused if self._repeats(change.new, refused, column)}
            if explained:
                let_in |= {held_as(column) for column in refused.keys() - change.new.keys()}
            if let_in:
                yield review.model_copy(update={"lifted": tuple(sorted({*review.lifted, *let_in}))})

    def _doubt_if_parted(self, change: Change) -> Change:
        """A merger that was rolled back took the other record's values with it. A source may offer one."""
        for other in self._parted_from.get(change.record_id or "", ()):
            if change.kind in OF_VALUES and any(
                self._repeats(change.new, other, name) for name in change.new
            ):
                doubt = Message(
                    "its merger with {record}, which has this value, was rolled back", record=other.id
                )
                return change.with_doubt(doubt)
        return change

    def _sift(self, change: Change) -> Sifted:
        change = self._doubt_if_parted(change)
        if not (reviews := self._by_record.get(change.record_id or "")):
            return Sifted(change, [])
        if self.is_return_of_rolled_back(change):
            return self._judge_return(change, self._state.retired[change.record_id or ""], reviews)
        if change.candidates:
            return Sifted(self._sift_question(change, reviews), [])
        if change.kind == "restore":
            return self._sift_restore(change, reviews)
        if change.kind not in OF_VALUES:
            return Sifted(change, [])
        with_the_record = _rolled_back_with_the_record(reviews)
        new, refusals = self._without_refused(change.new, [r for r in reviews if r not in with_the_record])
        if tied := self._tied_to(new, change.new.keys() - new.keys()):
            doubt = Message("part of it was refused before, and the rest means nothing without that part")
            whole = _with_new(change, new | {column: change.new[column] for column in tied})
            return Sifted(whole.with_doubt(doubt), [])
        if refusals and all(column.startswith("_") for column in new):
            return Sifted(None, refusals)
        if refusals:
            kind = change.kind if change.kind in ("fill", "update") else _kind_of(new, change)
            change = _with_new(change, new).model_copy(update={"kind": kind})
        if not change.doubt and self._without_refused(new, with_the_record)[1]:
            doubt = Message("this was rolled back along with the record, which has since returned")
            change = change.model_copy(update={"doubt": doubt})
        return Sifted(change, refusals)

    def _tied_to(self, kept: Row, refused: set[str]) -> set[str]:
        """The refused columns that kept ones depend on: a number's unit, or a whole and its parts."""
        family = {name: field.measures or field.part_of or name for name, field in self._layer.fields.items()}
        changing = {family[column] for column in kept if column in family}
        return {column for column in refused if family.get(column) in changing}

    def _sift_question(self, change: Change, reviews: list[Review]) -> Change:
        candidates = tuple(
            candidate.model_copy(update={"new": self._without_refused(candidate.new, reviews)[0]})
            for candidate in change.candidates
        )
        change = change.model_copy(update={"candidates": candidates})
        return _with_new(change, candidates[0].new) if change.kind == "match" else change

    def _sift_restore(self, change: Change, reviews: list[Review]) -> Sifted:
        """The name and place that it returns with are the question itself, and stay."""
        record = self._state.retired[change.record_id or ""]
        by_hand = [review for review in reviews if review.overruled and review.change.kind == "restore"]
        if by_hand and self._layer.kind.accumulates:
            return Sifted(None, by_hand)  # However a catalogue revises it, it is the event that was retired.
        of_values = [review for review in reviews if review.change.kind != "restore"]
        new, refusals = self._without_refused(change.new, of_values)
        kept = {column: record[column] for column in ("name", "lon", "lat") if column in record}
        change = _with_new(change, kept | new)
        if refusal := next((review for review in reviews if review.change.kind == "restore"), None):
            doubt = Message("its return was refused in {review}", review=refusal.id)
            change = change.with_doubt(doubt)
        return Sifted(change, refusals)

    def _judge_return(self, change: Change, record: Record, reviews: list[Review]) -> Sifted:
        """A rolled-back addition stays out, unless its values have been corrected."""
        standing = [review for review in reviews if review.decided_change.kind in ("add", "restore")]
        if not standing:
            new, refusals = self._without_refused(change.new, reviews)
            return Sifted(_with_new(change, {"name": change.new.get("name", "")} | new), refusals)
        fresh = self._without_refused(as_evidence(change.new), reviews)[0]
        if not any(self._corrects(change, record, column) for column in fresh):
            return Sifted(None, standing)
        if self._was_misread(record, change):
            return Sifted(change, [])
        doubt = Message("it was rolled back, and is now offered with other values")
        return Sifted(change.model_copy(update={"doubt": doubt}), standing, corrects=True)

    def _corrects(self, change: Change, record: Record, column: str) -> bool:
        """Another kind of source spells things its own way and knows other fields. That is no correction."""
        earlier = [(values, giver) for values, giver in self._offers(record, column) if column in values]
        if not earlier:
            return change.new[column] not in (None, "") and record.creator == change.giver
        if any(self._repeats(change.new, values, column) for values, _ in earlier):
            return False
        return held_as(column) == "position" or any(
            giver.authority == change.authority for _, giver in earlier
        )

    def _offers(self, record: Record, column: str) -> list[tuple[Row, Holder]]:
        """The record as it was added, and all that was then done to it and undone, with who gave each."""
        changes = (review.decided_change for review in self._by_record.get(record.id, ()))
        return [(record, record.holder_of(column)), *((as_evidence(it.new), it.giver) for it in changes)]

    def _was_misread(self, record: Record, change: Change) -> bool:
        """Whether the wrong datum, or a catalogue's wrong time zone, accounts for the rollback."""
        new = as_evidence(change.new)
        if self._layer.kind.accumulates and apart_s(record, new) == BEIJING_MIN * 60:
            return True
        placed = [values for values, _ in self._offers(record, "position") if values.get("lon") is not None]
        if new.get("lon") is None or any(self._repeats(new, values, "lon") for values in placed):
            return False
        return any(differs_by_datum(new["lon"], new["lat"], old["lon"], old["lat"]) for old in placed)

    def _without_refused(self, new: Row, reviews: list[Review]) -> tuple[Row, list[Review]]:
        refused = [(review, _refused_values(review)) for review in reviews]
        kept: Row = {}
        refusals: dict[str, Review] = {}
        for group in self._groups(new):
            against = {r.id: r for r, values in refused if self._repeats(new, values, group[0])}
            refusals |= against
            kept |= {} if against else {column: new[column] for column in group}
        return kept, list(refusals.values())

    def _repeats(self, new: Row, refused: Row, column: str) -> bool:
        if column not in new or column not in refused:
            return False
        if held_as(column) != "position":
            return _spelt_plainly(new[column]) == _spelt_plainly(refused[column])
        if new.get("geometry") and refused.get("geometry"):
            return is_same_shape(new["geometry"], refused["geometry"], self._layer.move_m)
        apart_m = metres_between(new, refused)
        if apart_m is not None and is_from_address(refused):
            # It says nothing against a map's point. Its address gets no other guess that is no better.
            if not is_from_address(new):
                return False
            is_better = Exactness(new[EXACTNESS]).is_better_than(Exactness(refused[EXACTNESS]))
            apart_m = 0 if new.get(PLACED_FROM) == refused.get(PLACED_FROM) and not is_better else apart_m
        # A point that jitters is no news, but where sites are large a whole datum's shift is within move_m.
        return (
            apart_m is not None
            and apart_m <= self._layer.move_m
            and not differs_by_datum(new["lon"], new["lat"], refused["lon"], refused["lat"])
        )

    def _groups(self, new: Row) -> list[list[str]]:
        """The columns of `new` in groups that stand or fall with their first."""
        layer = self._layer
        notes = [column for column in new if column.startswith("_")]
        together = [[*layer.position_columns, EXACTNESS, *PLACE_FIELDS, *notes]] if "lon" in new else []
        together += [list(group) for group in groups_of(layer)] if layer.kind.accumulates else []
        derived: dict[str, list[str]] = defaultdict(list)
        for name, field in layer.fields.items():
            if field.derived and field.derived.text in new:
                derived[field.derived.text].append(name)
        together += [[text, *names] for text, names in derived.items()]
        left, groups = dict.fromkeys(new), []
        for wanted in (*together, *([column] for column in new)):
            if group := [column for column in wanted if column in left]:
                groups.append(group)
                left = {column: None for column in left if column not in group}
        return groups


def _spelt_plainly(value: object) -> object:
    """0351-5700001 and (0351)5700001 are one value. 1.5 and 15 are not, nor -3 and 3."""
    if not isinstance(value, str):
        return value
    text = unicodedata.normalize("NFKC", value).casefold().strip()
    return re.sub(r"[\s()°]|(?<=\d{3})-(?=\d{4})", "", text)


def _rolled_back_with_the_record(reviews: list[Review]) -> list[Review]:
    """One record's refusals up to the rollback of its addition, which need not have been for their sake."""
    undone = sorted((r for r in reviews if r.status == "reverted"), key=lambda r: natural_order(r.id))
    additions = [at for at, review in enumerate(undone) if review.change.kind == "add"]
    return undone[: additions[-1] + 1] if additions else []


def _refused_values(review: Review) -> Row:
    change = review.decided_change
    if review.status == "rejected" and change.kind == "match":
        return {}  # The pair was refused, and its values are another institution's.
    taken = review.answer.new if review.status == "corrected" and review.answer else {}
    is_whole = change.kind in ("add", "restore")
    return {
        column: value
        for column, value in change.new.items()
        if column != "confirmed_by"
        and held_as(column) not in review.lifted
        and (held_as(column) == "position" or is_whole or value != change.old.get(column))
        and (column not in taken or (review.position_corrected and held_as(column) == "position"))
    }


def _with_new(change: Change, new: Row) -> Change:
    old = {column: value for column, value in change.old.items() if column in new}
    return change.model_copy(update={"new": new, "old": old})


def _kind_of(new: Row, change: Change) -> str:
    """What is left of a rename or a move may be only the attributes that came with it."""
    lead = "name" if change.kind == "rename" else "lon"
    return change.kind if lead in new else "update"
