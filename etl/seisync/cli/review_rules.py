"""`seisync review rule`: standing rules that keep sites from being added."""

from typing import TYPE_CHECKING, Annotated

import typer

from seisync.cli.app import JsonOption, WorkspaceOption, print_json, print_table, say
from seisync.cli.help import Commands
from seisync.cli.options import ByOption, open_workspace
from seisync.cli.review import review
from seisync.cli.summary import conclude
from seisync.language import Message

if TYPE_CHECKING:
    from seisync.geo.divisions import Divisions
    from seisync.pipeline.reviews.rules import RulePreview

rule = Commands(help="Keep some sites from ever being added.", no_args_is_help=True)
review.add_typer(rule, name="rule")

WhyOption = Annotated[str, typer.Option("--reason", help="Why. It is kept with the rule.")]
_SHOWN = 20


@rule.command()
def add(
    layer: Annotated[str, typer.Option("--layer", help="The layer that the sites are kept out of.")],
    word: Annotated[
        list[str] | None, typer.Option("--word", help="Plain text in the name. Repeat it for alternatives.")
    ] = None,
    kind: Annotated[str | None, typer.Option("--kind", help="One of the layer's kinds of place.")] = None,
    category: Annotated[
        str | None, typer.Option("--category", help="Plain text in the source's category.")
    ] = None,
    county: Annotated[
        str | None, typer.Option("--county", help="Only in this county or prefecture, by its code.")
    ] = None,
    reason: WhyOption = "",
    yes: Annotated[
        bool, typer.Option("--yes", help="Record the rule. Without this, only preview it.")
    ] = False,
    by: ByOption = None,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Preview a rule, and with --yes record it."""
    from seisync.pipeline.reviews.rules import add_rule, preview_rule, split_words
    from seisync.records.rules import Conditions

    workspace, words = open_workspace(folder), split_words(" ".join(word or ()))
    conditions = Conditions(words=words, kind=kind, category=category, county_code=county)
    preview = preview_rule(workspace, layer, conditions)
    if not as_json:
        _show(preview, workspace.region.divisions)
    if yes:
        seen = [each.id for each in preview.reviews]
        report = add_rule(workspace, layer, conditions, reason=reason, actor=by, previewed=seen)
        return conclude(workspace, report, as_json)
    if not as_json:
        return say(Message("Nothing was recorded. To make the rule, add --yes and --reason."))
    return print_json(
        {
            "reviews": [{"id": each.id, "name": each.change.name} for each in preview.reviews],
            "records": [{"id": each.id, "name": each.name} for each in preview.records],
        }
    )


def _show(preview: "RulePreview", divisions: "Divisions") -> None:
    from seisync.reports.reviews.questions import conditions_in_words

    say(
        Message("Never add {sites}.", sites=conditions_in_words(preview.conditions, preview.layer, divisions))
    )
    lists = {
        Message("Open reviews that it closes: {n:,}", n=len(preview.reviews)): [
            (each.id, each.change.name) for each in preview.reviews
        ],
        Message(
            "Records that look alike, and stay as they are: {n:,} of {total:,}",
            n=len(preview.records),
            total=preview.layer_size,
        ): [(each.id, each.name) for each in preview.records],
    }
    for heading, rows in lists.items():
        say(heading)
        for id_, name in rows[:_SHOWN]:
            say(f"{id_}  {name}", indent=2)
        if len(rows) > _SHOWN:
            say(Message("The first {n} are shown. --json lists them all.", n=_SHOWN), indent=2)


@rule.command("list")
def list_(
    everything: Annotated[bool, typer.Option("--all", help="Also those that were revoked.")] = False,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """List the rules, and how many sites each keeps out."""
    from seisync.pipeline.reviews.rules import list_rules
    from seisync.reports.reviews.questions import conditions_in_words, rule_history_in_words

    workspace = open_workspace(folder)
    found = [each for each in list_rules(workspace) if everything or each.rule.is_in_force]
    if as_json:
        counted = (
            each.rule.model_dump(mode="json") | {"kept_out": each.kept_out, "listed_in": each.last_run_id}
            for each in found
        )
        return print_json({"rules": list(counted)})
    if not found:
        return say(Message("There are no standing rules."))
    rows = [
        [
            each.rule.id,
            conditions_in_words(
                each.rule.conditions, workspace.layers.get(each.rule.layer), workspace.region.divisions
            ),
            f"{each.kept_out:,}",
            rule_history_in_words(each.rule),
        ]
        for each in found
    ]
    return print_table([Message("Rule"), Message("Never adds"), Message("Kept out"), Message("Why")], rows)


@rule.command()
def revoke(
    rule_id: Annotated[str, typer.Argument(metavar="ID", help="As `review rule list` shows it.")],
    reason: WhyOption,
    by: ByOption = None,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """End a rule. The next run asks about the sites that it kept out, or adds them."""
    from seisync.pipeline.reviews.rules import revoke_rule

    workspace = open_workspace(folder)
    conclude(workspace, revoke_rule(workspace, rule_id, reason=reason, actor=by), as_json)
