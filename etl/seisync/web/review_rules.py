"""The standing rules: their list, the preview of a new one, and the routes that make and revoke them."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Response

from seisync.errors import InputError
from seisync.pipeline.reviews.rules import add_rule, list_rules, preview_rule, revoke_rule, split_words
from seisync.records.rules import Conditions
from seisync.web.deciding import Reason
from seisync.web.posted import Posted
from seisync.web.visits import Visiting

router = APIRouter(prefix="/review/rules")

_SHOWN = 100


class Form(Posted):
    layer: str = ""
    words: str = ""
    kind: str = ""
    category: str = ""
    county: str = ""

    def conditions(self) -> Conditions:
        return Conditions(
            words=split_words(self.words),
            kind=self.kind or None,
            category=self.category.strip() or None,
            county_code=self.county or None,
        )


class NewRule(Posted):
    form: Form
    reason: Reason
    previewed: list[str]
    """The reviews that the page said the rule would close."""


class Revocation(Posted):
    rule_id: str
    reason: Reason


@router.get("")
def rules_page(visit: Visiting, form: Annotated[Form, Depends()], preview: bool = False) -> Response:
    workspace, shown, fault = visit.workspace, None, None
    in_use = {layer for layer, _ in workspace.store.tallies()} | {form.layer}
    named = [layer for layer in workspace.layers.values() if layer.kind.known_by_name]
    layers = [layer for layer in named if layer.name in in_use] or named
    layer = next((layer for layer in layers if layer.name == form.layer), layers[0])
    if preview:
        try:
            shown = preview_rule(workspace, form.layer, form.conditions())
        except InputError as error:
            fault = str(error)
    return visit.render(
        "review_rules.html",
        form=form,
        layer=layer,
        layers=layers,
        definitions=workspace.layers,
        divisions=workspace.region.divisions,
        counties=sorted(workspace.region.counties),
        rules=list_rules(workspace)[::-1],
        preview=shown,
        fault=fault,
        most=_SHOWN,
    )


@router.post("")
def add(visit: Visiting, given: NewRule) -> dict[str, Any]:
    with visit.publisher.turn:
        report = add_rule(
            visit.workspace,
            given.form.layer,
            given.form.conditions(),
            reason=given.reason,
            actor=visit.visitor.name,
            previewed=given.previewed,
        )
    return {"run": report.run.id}


@router.post("/revoke")
def revoke(visit: Visiting, given: Revocation) -> dict[str, Any]:
    with visit.publisher.turn:
        report = revoke_rule(visit.workspace, given.rule_id, reason=given.reason, actor=visit.visitor.name)
    return {"run": report.run.id}
