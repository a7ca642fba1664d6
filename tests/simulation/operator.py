"""How a person who knows the truth answers reviews, and how he errs."""

from dataclasses import dataclass

from seisync.pipeline import Decision
from tests.simulation.seen import Proposal


@dataclass(frozen=True)
class Answer:
    review: Proposal
    verdict: str
    candidate: int | None = None
    keep_name: bool = False
    is_mistake: bool = False

    def __str__(self):
        how = f" as candidate {self.candidate}" * bool(self.candidate) + ", keeping the name" * self.keep_name
        return f"{'wrongly ' * self.is_mistake}{self.verdict} {self.review}{how}"

    @property
    def decision(self):
        choices = {"candidate": self.candidate, "keep_name": self.keep_name}
        return Decision(review_id=self.review.review_id, verdict=self.verdict, **choices)

    @property
    def opposite(self):
        if self.verdict == "accept":
            return Answer(self.review, "reject", is_mistake=True)
        return Answer(self.review, "accept", 1 if self.review.is_pairing else None, is_mistake=True)


def right_answers(memory):
    """To the pending reviews. Of several that would add or retire one school, he takes only the first."""
    answers, settled = [], set()
    for review in memory.view.reviews:
        if review.status != "pending" or not (answer := right_answer(memory, review)):
            continue
        if answer.verdict == "accept":
            if settled & memory.schools_in(review):
                continue
            if review.is_addition or review.is_pairing or review.kind in ("retire", "merge"):
                settled |= memory.schools_in(review)
        answers.append(answer)
    # What he accepts of a school may change the right answer to its other reviews.
    return [a for a in answers if a.verdict == "accept" or not settled & memory.schools_in(a.review)]


def right_answer(memory, review):
    """None where neither answer is right, as for the right site with a wrong position. He then waits."""
    world, number = memory.world, memory.school_of.get(review.record_id)
    if number is not None and not memory.records_of(world.heir(number)):
        number = world.heir(number)
    if review.is_pairing:
        return _answer_pairing(memory, review, number)
    if review.is_addition:
        is_right = _should_add(memory, review, number)
    elif review.kind == "retire":
        is_right = not world.schools[number].is_open or len(memory.records_of(number)) > 1
    elif review.kind == "merge":
        is_right = len({world.heir(each) for each in memory.schools_in(review)}) == 1
    else:
        is_right = all(world.is_true(number, field, value) for field, value in review.offer.new.items())
    return Answer(review, "accept" if is_right else "reject")


def _answer_pairing(memory, review, number):
    world = memory.world
    own = [(n, offer) for n, offer in enumerate(review.candidates, 1) if world.trace(offer.row) == number]
    for candidate, offer in sorted(own, key=lambda each: memory.is_part(each[1].row)):
        untrue = {field for field, value in offer.new.items() if not world.is_true(number, field, value)}
        if untrue <= {"name"} and (world.schools[number].is_open or not review.is_addition):
            return Answer(review, "accept", candidate, keep_name=bool(untrue))
    return None if own else Answer(review, "reject")


def _should_add(memory, review, restored):
    values = review.offer.row | review.offer.new
    number = memory.world.trace(values)
    if memory.is_part(values) or restored not in (None, number) or not memory.world.schools[number].is_open:
        return False
    # A school that was not recognised under its new name is added, if its old record is up for retirement.
    leaving = {each.record_id for each in memory.view.reviews if each.is_open and each.kind == "retire"}
    keys = set(memory.records_of(number))
    return not keys or (keys <= leaving and memory.world.is_true(number, "name", values["name"]))


def regretted(memory, schools):
    """The refusals and rollbacks about these schools that keep something true out of the layer."""
    for review in memory.view.reviews:
        if review.status not in ("rejected", "reverted") or not schools & memory.schools_in(review):
            continue
        answer, record = right_answer(memory, review), memory.view.records.get(review.record_id)
        number = memory.school_of.get(review.record_id)
        holds_a_truth = record and any(
            memory.world.is_true(number, field, value)
            and not memory.world.same(field, record.get(field), value)
            for field, value in review.offer.new.items()
        )
        if answer is None or answer.verdict == "accept" or (holds_a_truth and not review.is_pairing):
            yield Answer(review, "reopen")
