"""`learn`: refits the matching model to a workspace's decisions, and adopts it on request."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from seisync import clock
from seisync.errors import InputError
from seisync.language import Message, sentences
from seisync.layers.link_model import LinkModel, ModelName
from seisync.layers.profile import MatchProfile
from seisync.matching.coded import Bools
from seisync.matching.features import SIGNS
from seisync.matching.learning import Score, chances_of, held_out_chances, refit, score
from seisync.matching.model_choice import shipped_model
from seisync.model import Model
from seisync.pipeline.locks import taking_turns
from seisync.pipeline.reviews.answers import answered_pairings
from seisync.pipeline.runs import current_user
from seisync.workspace import Workspace
from seisync.workspace.models import Adoption

FEWEST_DECISIONS = 20
FEWEST_OF_EACH_ANSWER = 3
# Backups take this lock too, so one never holds half an adoption.
_LOCK = "housekeeping"
_COLUMNS = ["layer", "decision", "record", "features", "same", "match_cut", "review_cut"]


class Lessons(Model):
    """How many decisions and pairs could be used for the refit, and how many could not."""

    decisions: int
    same: int
    different: int
    left_out: int
    """Candidates of those decisions about which they say nothing, such as a gate of the one chosen."""
    without_features: int
    """Further decisions, on questions put before features were kept or that the model had not weighed."""

    def unused_in_words(self) -> Message | None:
        if not self.without_features:
            return None
        return Message(
            "Decisions that cannot be used: {n:,}. Their questions were put before seisync kept what the "
            "model read, or were not the model's.",
            n=self.without_features,
        )


class Learning(Model):
    status: Literal["planned", "adopted", "unchanged", "blocked"]
    """`unchanged`: the refit is the model in force. `blocked`: it scores worse, and was not adopted."""
    lessons: Lessons
    in_force: ModelName
    """As it was before any adoption."""
    refitted: str
    """The name of the new model."""
    shipped: Score
    before: Score | None
    """Of the model in force. None if that reads features which the matcher no longer has."""
    after: Score
    seen_before: int
    """The decisions that the model in force had learned from. On those, `before` is of a refit to its own
    decisions without the held-out ones."""
    worse: bool
    """Whether the log loss is above that of the model in force, or of the shipped one."""
    file: Path | None = None
    """Where the model is kept, if it was adopted."""


def learn(
    workspace: Workspace,
    layers: Sequence[str] = (),
    *,
    adopt: bool = False,
    force: bool = False,
    actor: str | None = None,
) -> Learning:
    """Refit the shipped model to people's decisions, and cross-validate it against the model in force.

        if not learn(workspace).worse:
            learn(workspace, adopt=True)

    Args:
        workspace: Open it again afterwards, to match with an adopted model.
        layers: Whose decisions count; by default every layer's. The model serves all layers regardless.
        adopt: Whether to put the model in force. Otherwise nothing is written.
        force: Adopt it even if it scores worse.
        actor: Who adopts it; by default the system's user.

    Raises:
        InputError: There are too few decisions, or too few with one of the two answers.
    """
    if not adopt:
        return _assess(workspace, layers)[0]
    with taking_turns(workspace, _LOCK):
        learning, model, decisions = _assess(workspace, layers)
        if learning.status == "unchanged":
            return learning
        if learning.worse and not force:
            return learning.model_copy(update={"status": "blocked"})
        workspace.models.adopt(
            Adoption(
                name=model.name,
                adopted_at=clock.now(),
                adopted_by=actor or current_user(),
                refitted_from=shipped_model().name,
                model=model,
                decisions=decisions,
            )
        )
    return learning.model_copy(update={"status": "adopted", "file": workspace.models.path_of(model.name)})


def reset_model(workspace: Workspace) -> bool:
    """Return to the shipped model. Gives whether another was in force; that one stays on disk by name."""
    with taking_turns(workspace, _LOCK):
        return workspace.models.reset()


def _assess(workspace: Workspace, layers: Sequence[str]) -> tuple[Learning, LinkModel, tuple[str, ...]]:
    names = [workspace.layer(name).name for name in layers] or list(workspace.layers)
    offered = _candidates(workspace)
    answers = offered.dropna(subset=["features", "same"]).astype({"same": bool})
    chosen = answers["layer"].isin(names).to_numpy()
    lessons = _lessons(offered[offered["layer"].isin(names)], answers[chosen])
    _refuse_too_few(lessons, answers[chosen])
    profiles = [layer.matching for layer in workspace.layers.values() if layer.kind.known_by_name]

    model = refit(answers[chosen], profiles)
    after = score(answers[chosen], held_out_chances(answers, chosen, chosen, profiles)[chosen])
    shipped = score(answers[chosen], chances_of(shipped_model(), answers[chosen]))
    in_force, seen = ModelName(name=shipped_model().name, origin="shipped"), answers[:0]
    before: Score | None = shipped
    if adoption := workspace.models.in_force():
        in_force = ModelName(name=adoption.name, origin="workspace")
        before = _score_adopted(adoption, answers, chosen, profiles)
        seen = answers[chosen & answers["decision"].isin(adoption.decisions)]
    learning = Learning(
        status="unchanged" if model.name == in_force.name else "planned",
        lessons=lessons,
        in_force=in_force,
        refitted=model.name,
        shipped=shipped,
        before=before,
        after=after,
        seen_before=seen["decision"].nunique(),
        worse=any(it and after.log_loss > it.log_loss for it in (shipped, before)),
    )
    return learning, model, tuple(answers.loc[chosen, "decision"].unique())


def _score_adopted(
    adoption: Adoption, answers: pd.DataFrame, chosen: Bools, profiles: list[MatchProfile]
) -> Score | None:
    """On the decisions that it learned from it would be flattered, so there it is made again without them."""
    if not adoption.model.weights.keys() <= SIGNS.keys():
        return None
    seen = answers["decision"].isin(adoption.decisions).to_numpy()
    remade = held_out_chances(answers, seen, seen & chosen, profiles)
    return score(answers[chosen], np.where(seen, remade, chances_of(adoption.model, answers))[chosen])


def _candidates(workspace: Workspace) -> pd.DataFrame:
    """A row for each candidate of each decided question, with or without features and an answer."""
    rows = []
    for layer in (it for it in workspace.layers.values() if it.kind.known_by_name):
        cuts = layer.matching.match_cut, layer.matching.review_cut
        for review, answers in answered_pairings(workspace, layer):
            # An answer that was since reversed is another decision, which no model has seen.
            decision = review.id + " " + "".join({True: "y", False: "n", None: "-"}[it] for it in answers)
            rows += [
                (layer.name, decision, f"{layer.name} {review.change.record_id}", it.features, same, *cuts)
                for it, same in zip(review.change.candidates, answers, strict=True)
            ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _lessons(offered: pd.DataFrame, usable: pd.DataFrame) -> Lessons:
    decisions, same = usable["decision"].nunique(), int(usable["same"].sum())
    return Lessons(
        decisions=decisions,
        same=same,
        different=len(usable) - same,
        left_out=int(offered["decision"].isin(usable["decision"]).sum()) - len(usable),
        without_features=offered["decision"].nunique() - decisions,
    )


def _refuse_too_few(lessons: Lessons, usable: pd.DataFrame) -> None:
    yes, no = (usable.loc[usable["same"] == answer, "decision"].nunique() for answer in (True, False))
    if lessons.decisions < FEWEST_DECISIONS:
        fault = Message(
            "Learning needs {fewest} decisions on whether two records are the same, and there are {n:,}.",
            fewest=FEWEST_DECISIONS,
            n=lessons.decisions,
        )
    elif min(yes, no) < FEWEST_OF_EACH_ANSWER:
        fault = Message(
            "Learning needs both answers, each in {fewest} decisions or more: {yes:,} found a candidate the "
            "same, and {no:,} found one different.",
            fewest=FEWEST_OF_EACH_ANSWER,
            yes=yes,
            no=no,
        )
    else:
        return
    raise InputError(
        sentences(fault, lessons.unused_in_words(), Message("Decide more with `seisync review`."))
    )
