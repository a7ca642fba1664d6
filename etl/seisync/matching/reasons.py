"""Says in words what speaks for each pair, and then what speaks against it."""

import numpy as np

from seisync.language import Message, clauses
from seisync.matching.coded import Bools, Coded, Ints, applied, combined, first_rows, objects
from seisync.matching.comparison import Tier
from seisync.matching.evidence import Evidence
from seisync.matching.rivals import ATTESTED
from seisync.matching.rules import Ruling
from seisync.matching.whereabouts import apart

Facts = Coded[Message | None]

_SAME_CODE = Message("same register code")
_SAME_HOUSE = Message("same street number")
_SAME_STREET = Message("same street")
_SAME_TELEPHONE = Message("same telephone")
_SAME_COUNTY = Message("same county")
_NO_RIVAL = Message("no other record comes close on either side")
_NOT_SURE = Message("but that is too little to be sure")
_DOUBTS: dict[int, Message] = {
    Ruling.OTHER_CAMPUS: Message("but another campus"),
    Ruling.PERHAPS_OTHER_CAMPUS: Message("but it may be another campus"),
    Ruling.ONLY_A_PART: Message("but only a part of it is listed, which may stand elsewhere"),
    Ruling.RENAMED_OR_TENANT: Message("renamed, or another tenant"),
    Ruling.RENAMED_OR_NEIGHBOUR: Message("renamed, or a neighbour"),
    Ruling.COMMON_NAME: Message("but the name is a common one"),
    Ruling.PLACE_UNPROVEN: Message("but nothing shows that the place is the same"),
    Ruling.HAS_NAMESAKES: Message("but other places have this name too"),
    Ruling.TOO_FAR: Message("but too far to be sure"),
    Ruling.OTHER_CITY: Message("but in another city"),
    Ruling.OTHER_COUNTY: Message("but in another county"),
    Ruling.OTHER_CLASS: Message("but it seems to be of another class"),
}
# Below this cosine, naming the words that differ would be naming nearly the whole of both names.
_ALIKE = 0.3


def reasons(evidence: Evidence, pairs: Ints, sure: Bools, remarks: Facts) -> Coded[Message]:
    """One for each of these pairs of the evidence. Each distinct reason is worded once."""
    by_rules = evidence.rulings.ruling[pairs] == Ruling.MATCH
    return applied(
        clauses,
        _where(by_rules & evidence.rulings.registered[pairs], _SAME_CODE),
        *_of_names(evidence, pairs, by_rules),
        *_of_places(evidence, pairs),
        _conclusions(evidence, pairs, sure, by_rules),
        remarks,
    )


def _where(holds: Bools, fact: Message) -> Facts:
    return Coded(holds.astype(np.int64), objects([None, fact]))


def _each(holds: Bools, facts: Facts) -> Facts:
    """`facts` has one for each row that `holds`."""
    codes = np.zeros(len(holds), dtype=np.int64)
    codes[holds] = facts.codes + 1
    return Coded(codes, objects([None, *facts.values]))


def _of_names(evidence: Evidence, pairs: Ints, by_rules: Bools) -> list[Facts]:
    """What the parser says of the names or, where it finds little in common, what the plain texts show."""
    column, stand_ins = evidence.features.columns, evidence.features.stand_ins
    likenesses = evidence.rulings.likenesses.take(pairs)
    tier, attested = likenesses.numbers(lambda it: it.tier), column["stand_in"][pairs] >= ATTESTED
    ours, theirs = stand_ins.ours.take(pairs), stand_ins.theirs.take(pairs)
    as_texts = ~by_rules & ((tier <= Tier.WEAK) | ((tier == Tier.CLOSE) & attested))
    as_texts &= (ours.present | theirs.present) & ~(column["cosine"][pairs] < _ALIKE)
    others = Coded.of(stand_ins.supporting[pairs[as_texts & attested]].astype(int).tolist())
    return [
        _each(~as_texts, likenesses.take(~as_texts).map(lambda it: it.words)),
        _each(as_texts, applied(_difference, ours.take(as_texts), theirs.take(as_texts))),
        _each(as_texts & attested, others.map(_in_other_pairs)),
    ]


def _difference(ours: str, theirs: str) -> Message:
    if ours and theirs:
        return Message("one name has {ours} where the other has {theirs}", ours=ours, theirs=theirs)
    return Message("same name but for {words}", words=ours + theirs)


def _in_other_pairs(count: int) -> Message:
    return Message("other pairs in these files differ in the same way ({count:,})", count=count)


def _of_places(evidence: Evidence, pairs: Ints) -> list[Facts]:
    where = evidence.where
    metres, less = where.true_metres[pairs], where.metres[pairs]
    measured, shifted = metres >= 0, less < metres
    # Below a kilometre, distances are shown to the metre.
    shown = np.where(metres < 1000, -np.rint(metres), metres)[measured]
    cases = combined(np.unique(shown, return_inverse=True)[1])
    return [
        _where(where.house[pairs], _SAME_HOUSE),
        _where(where.street[pairs] & ~where.house[pairs], _SAME_STREET),
        _where(where.telephone[pairs], _SAME_TELEPHONE),
        _each(measured, Coded.of(list(map(apart, metres[measured][first_rows(cases)].tolist()))).take(cases)),
        _each(shifted, Coded.of(np.rint(less[shifted]).astype(int).tolist()).map(_without_offset)),
        _where(~measured & where.same_county[pairs], _SAME_COUNTY),
    ]


def _without_offset(metres: int) -> Message:
    return Message("{metres:.0f} m without the offset common to the files", metres=metres)


def _conclusions(evidence: Evidence, pairs: Ints, sure: Bools, by_rules: Bools) -> Facts:
    column, ruling = evidence.features.columns, evidence.rulings.ruling[pairs]
    ruling = np.where((ruling == Ruling.NONE) & column["other_county"][pairs], Ruling.OTHER_COUNTY, ruling)
    unrivalled = ~by_rules & (column["leads"][pairs] == 1)
    said = Coded.of([None, _NO_RIVAL, *(_DOUBTS.get(it, _NOT_SURE) for it in Ruling)])
    return said.take(np.where(sure, unrivalled, ruling + 2))
