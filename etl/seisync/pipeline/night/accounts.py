"""What the history and the report say of a delivery: its counts, its balance of rows, and its warnings."""

from collections import Counter
from dataclasses import replace

import pandas as pd

from seisync import clock
from seisync.columns import among
from seisync.language import Message, labelled, listing
from seisync.layers import Layer
from seisync.pipeline.ledger import LayerView, Ledger, StepFacts
from seisync.pipeline.night.intake import Intake, Sorted
from seisync.pipeline.night.jobs import Job
from seisync.quality.statistics import count_by_year
from seisync.quality.volumes import count_volumes
from seisync.reading import Reading
from seisync.records.changes import Row, label_of, rows_of
from seisync.records.record import Record
from seisync.records.state import LayerState
from seisync.reports.outcome import Balance, Reconciliation, StepDetails
from seisync.sources import Snapshot
from seisync.store.field_types import misfit_warnings
from seisync.update.approval import Routing
from seisync.update.delivery import Delivery
from seisync.update.plan import Plan

_SET_ASIDE = ["id", "name", "county_code", "role", "site_reason", "source_file", "source_row"]
_DISAGREEMENT = ("record_id", "name", "field", "ours", "theirs", "reason")


def describe_reading(reading: Reading, warnings: list[str]) -> StepDetails:
    balance = Balance(
        rows_in=reading.rows_in,
        used=len(reading.records),
        filtered=reading.filtered,
        quarantined=len(reading.quarantine),
        crs=reading.crs,
        columns=reading.columns,
        accounts=list(reading.accounts),
    )
    return StepDetails(
        balance=balance,
        quarantine=rows_of(reading.quarantine),
        unread_cells=rows_of(reading.unread_cells),
        estimated_cells=reading.estimated_cells,
        notes=list(reading.notes),
        warnings=warnings,
    )


def describe_intake(ledger: Ledger, job: Job, intake: Intake, view: LayerView) -> StepDetails:
    """All that can be said of a delivery before it is planned."""
    details = describe_reading(intake.reading, [*job.warnings, *_warnings(ledger, view)])
    notes = [*details.notes]
    if stated := job.input.snapshot.data_date:
        notes.append(Message("The data is stated to be of {date}.", date=stated))
    if intake.in_part:
        divisions = ledger.workspace.region.divisions
        notes.append(
            Message(
                "Covered only in part, by a few rows that are not of this class: {counties}. No record there "
                "counts as missing or as checked. If the delivery is complete there, declare its coverage.",
                counties=listing(divisions.name_of(code) or code for code in intake.in_part),
            )
        )
    return details.model_copy(
        update={"mode": job.mode, "coverage": intake.coverage.describe(), "notes": notes}
    )


def describe_routing(
    of_intake: StepDetails, job: Job, sites: Sorted, plan: Plan, routing: Routing, state: LayerState
) -> StepDetails:
    """The same with the rows' roles, the register's reconciliation, and what was not published."""
    rows, balance = sites.delivery.records, of_intake.balance
    is_site = rows["role"].isin(["site", "review"]) & rows["site_status"].isna()
    return of_intake.model_copy(
        update={
            "balance": balance
            and balance.model_copy(update={"roles": rows["role"].value_counts().to_dict()}),
            "reconciliation": _reconcile(rows, sites.register, job.register.snapshot)
            if sites.register is not None and job.register
            else None,
            "reviews": routing.queued,
            "refused": routing.refused,
            "held": routing.held,
            "set_aside": [
                *_on_a_persons_word(rows, plan),
                *_unchosen(rows, plan, state.layer),
                *rows_of(rows.loc[~is_site, _SET_ASIDE]),
            ],
            "notes": [*of_intake.notes, *_kept_out_in_words(plan)],
            "not_found": [
                _not_found(state.active[id_], why, state.layer) for id_, why in plan.not_found.items()
            ],
            "disagreements": [
                {key: getattr(each, key) for key in _DISAGREEMENT} for each in plan.disagreements
            ],
            "warnings": [*of_intake.warnings, *_between_equals(plan, sites.delivery)],
        }
    )


def _on_a_persons_word(rows: pd.DataFrame, plan: Plan) -> list[Row]:
    why = {
        site_id: ("ruled_out", Message("the standing rule {rule} keeps it out", rule=rule_id))
        for site_id, rule_id in plan.ruled_out.items()
    }
    why |= {
        site_id: ("listed_again", Message("a person said that it is our record {record}", record=record_id))
        for site_id, record_id in plan.listed_again.items()
    }
    return [
        row | {"role": why[row["id"]][0], "site_reason": why[row["id"]][1]}
        for row in rows_of(rows.loc[among(rows["id"], why), _SET_ASIDE])
    ]


def _kept_out_in_words(plan: Plan) -> list[str]:
    return [
        Message(
            "Sites that the standing rule {rule} kept out: {n:,}. They are listed as set aside.",
            rule=rule,
            n=n,
        )
        for rule, n in Counter(plan.ruled_out.values()).items()
    ]


def _unchosen(rows: pd.DataFrame, plan: Plan, layer: Layer) -> list[Row]:
    reasons = {
        kind: Message("add_kinds leaves out its kind: {kind}", kind=labelled(kind, definition.label_zh))
        for kind, definition in layer.place_kinds.items()
    }
    return [
        row | {"role": "unchosen", "kind": (kind := plan.unchosen[row["id"]]), "site_reason": reasons[kind]}
        for row in rows_of(rows.loc[among(rows["id"], plan.unchosen), _SET_ASIDE])
    ]


def _not_found(record: Record, reason: str, layer: Layer) -> Row:
    return {
        "id": record.id,
        "name": label_of(record, layer),
        "county_code": record.get("county_code"),
        "reason": reason,
    }


def _between_equals(plan: Plan, delivery: Delivery) -> list[str]:
    """Two maps are bound to differ. Two registers that do may be one register under two names."""
    values = sum(each.between_equals for each in plan.disagreements)
    if not values or delivery.authority != "register":
        return []
    return [
        Message(
            "{values:,} values differ from those that another register gave first, and were not used. The "
            "report lists them. If both are one register, give its files under one name, with --source.",
            values=values,
        )
    ]


def count_intake(facts: StepFacts, reading: Reading) -> StepFacts:
    return replace(facts, counts={"quarantined": len(reading.quarantine)})


def count_routing(
    facts: StepFacts, intake: Intake, plan: Plan, routing: Routing, state: LayerState
) -> StepFacts:
    """With how the records stand, and the volumes that the next delivery will be compared with."""
    affected = {change.record_id for change in (*routing.approved, *routing.held)}
    affected |= {review.change.record_id for review in routing.queued}
    counts = {
        "quarantined": len(intake.reading.quarantine),
        "unchanged": len(set(plan.positions["record_id"].to_numpy()) - affected),
        "missing": len(plan.missing_ids),
        "review": sum(review.status != "accepted" for review in routing.queued),
        "not_covered": len(state.active) - len(plan.judged_ids),
    }
    counts |= {"refused": len(routing.refused)} if routing.refused else {}
    counts |= {"kept_out": len(plan.ruled_out)} if plan.ruled_out else {}
    kept_out = dict(Counter(plan.ruled_out.values()))
    return replace(facts, counts=counts, volumes=_volumes(intake, state.layer), kept_out=kept_out)


def _volumes(intake: Intake, layer: Layer) -> dict[str, int]:
    if layer.kind.has_totals:
        return count_by_year(intake.reading.records, intake.earlier_volumes)
    return count_volumes(intake.reading.records, intake.coverage, intake.earlier_volumes)


def _reconcile(sites: pd.DataFrame, register: pd.DataFrame, snapshot: Snapshot) -> Reconciliation:
    sites = sites[sites["role"].isin(["site", "review"])]
    unplaced = register[~among(register["id"], sites["register_id"])].sort_values("id")
    unlisted = sites[~among(sites["register_id"], register["id"])].sort_values("name")
    return Reconciliation(
        register_name=Message("{origin} of {date}", origin=snapshot.origin, date=snapshot.date),
        institutions=len(register),
        without_site=rows_of(unplaced[["id", "name", "district"]]),
        without_institution=rows_of(unlisted[["id", "name", "county_code", "site_reason"]]),
    )


def _warnings(ledger: Ledger, view: LayerView) -> list[str]:
    warnings = list(misfit_warnings(view.state))
    if view.edits:
        warnings.append(
            Message(
                "{n:,} rows of {layer} were edited outside seisync. Keep the edits with `seisync adopt`, "
                "or undo them with `seisync adopt --discard`.",
                n=len(view.edits),
                layer=ledger.layer.shown_name,
            )
        )
    if ledger.run.date > clock.business_date():
        warnings.append(
            Message(
                "{date} is in the future. Until then, runs with earlier dates may only be replayed.",
                date=ledger.run.date,
            )
        )
    return warnings
