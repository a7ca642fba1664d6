"""R1 to R10: the project, its codes and its documents."""

from collections.abc import Iterator

import pandas as pd

from seisync.evaluation.database import ARCHIVE_SUFFIX, NAME
from seisync.evaluation.dictionary import tables
from seisync.evaluation.rules.project import Breach, Breaches, ProjectTables, joined, unequal, unlike, worded
from seisync.evaluation.rules.rule import EVERY_TABLE, rule
from seisync.language import Message, template
from seisync.reading.cells.text import PROVINCE_CODE

# Counties come and go, so a list of them would refuse sound deliveries.
_DIVISION = PROVINCE_CODE + "[0-9]{4}"
_CODE = rf"{_DIVISION}[0-9A-Za-z]{{8}}\S{{8}}"
_DOCUMENT_NAMES = {28: "DatingReportName", 45: "BAccTimeHisFile", 49: "SSaFile", 52: "AccTimeHisFile"}
_DOCUMENT_CODES = (
    (23, "LumTestReport_ARID"),
    (28, "LumTestReport_ARID"),
    (84, "CLPPhoto_AIID"),
    (84, "CLPPhoto_ACID"),
)
_DATES = {24: "SurveyDate", 25: "DrillDate", 30: "MeasurementDate"}


def _everywhere(project: ProjectTables, field: str) -> Iterator[tuple[int, pd.Series]]:
    return ((table, project[table][field]) for table in project.filled(*EVERY_TABLE))


def _standard_name(project: ProjectTables) -> str | None:
    return project.database.name if NAME.fullmatch(project.database.name) else None


@rule(
    "R1",
    "stated",
    EVERY_TABLE,
    Message("An ID has 22 characters: 6 for the division, 8 for the project and 8 of the contractor's own."),
    Message("Write the division code, the project number and your own part, filled to 8 characters with #."),
    clause="4.7",
)
def feature_codes(project: ProjectTables) -> Breaches:
    for table, codes in _everywhere(project, "ID"):
        yield from project.flag(
            table, "ID", unlike(codes, _CODE), Message("It is not a 22-character feature code.")
        )


@rule(
    "R2",
    "implied",
    EVERY_TABLE,
    Message("No ID occurs twice in a table, and each begins as the database's name does."),
    Message("Give each row its own code, beginning with the first 14 characters of the database's name."),
    clause="4.7",
)
def own_codes(project: ProjectTables) -> Breaches:
    if not (name := _standard_name(project)):
        project.skipped.append(Message("The database does not have a standard name."))
    for table, codes in _everywhere(project, "ID"):
        yield from project.flag(
            table, "ID", codes.notna() & codes.duplicated(), Message("An earlier row has this ID.")
        )
        if name:
            foreign = ~codes.str.startswith(name[:14], na=True)
            yield from project.flag(
                table, "ID", foreign, template("It does not begin with {start}."), start=name[:14]
            )


@rule(
    "R3",
    "stated",
    (),
    Message("The database has the 22-character name, and its archive folder has that name followed by YSDA."),
    Message("Name the database by division, project number and date, and deliver its YSDA folder beside it."),
    clause="4.3, 4.4",
)
def names(project: ProjectTables) -> Breaches:
    name, folder = _standard_name(project), project.archive.folder
    if name is None or unlike(pd.Series([name]), _CODE).any():
        yield Breach(Message("The database does not have a standard name."), value=project.database.name)
    if folder is None:
        yield Breach(Message("There is no archive folder, so no document or time history was checked."))
    elif name and folder.name != name + ARCHIVE_SUFFIX:
        message = worded(template("The archive folder should be called {name}."), name=name + ARCHIVE_SUFFIX)
        yield Breach(message, value=folder.name)


@rule(
    "R4",
    "implied",
    EVERY_TABLE,
    Message("Table 1 describes one project, and every row of every table carries its name."),
    Message("Keep one project in a database, and copy its name from table 1."),
)
def one_project(project: ProjectTables) -> Breaches:
    # A table 1 with no row is an error of structure.
    later = pd.Series(project[1].index > 0)
    yield from project.flag(1, "ProjectName", later, Message("Table 1 has more than one row."))
    yield from _as_in_table_1(project, "ProjectName", "ProjectName", *EVERY_TABLE[1:])


def _as_in_table_1(project: ProjectTables, field: str, source: str, *numbers: int) -> Breaches:
    if (expected := project.fact(source)) is not None:
        for table in project.filled(*numbers):
            mask = unequal(project[table][field], expected)
            yield from project.flag(
                table, field, mask, template("Table 1 has {expected}."), expected=expected
            )


@rule(
    "R5",
    "implied",
    (1,),
    Message("The database's name holds the project's number, and a date no later than the review."),
    Message("Correct table 1 or the database's name."),
)
def name_and_project(project: ProjectTables) -> Breaches:
    if name := _standard_name(project):
        row, wording = project[1], template("The database's name gives the project number {number}.")
        yield from project.flag(
            1, "ProjectID", unequal(row["ProjectID"], name[6:14]), wording, number=name[6:14]
        )
        if pd.notna(date := pd.to_datetime(name[14:], format="%Y%m%d", errors="coerce")):
            drafted = date.date().isoformat()
            wording = template("It is before {date}, the date in the database's name.")
            yield from project.flag(
                1, "CompletionDate", row["CompletionDate"] < drafted, wording, date=drafted
            )
    else:
        project.gave_up = Message("The database does not have a standard name.")


@rule(
    "R6",
    "stated",
    (30, 1),
    Message("Boreholes carry the name and number of the evaluation project."),
    Message("Copy the project's name and number from table 1, for cited boreholes too."),
)
def borehole_project(project: ProjectTables) -> Breaches:
    yield from _as_in_table_1(project, "DrillProjectName", "ProjectName", 30)
    yield from _as_in_table_1(project, "DrillProjectID", "ProjectID", 30)


@rule(
    "R7",
    "implied",
    EVERY_TABLE,
    Message("The fields that identify a row are not all the same in two rows."),
    Message("Remove the repeated row, or give it its own number."),
    clause="4.6",
)
def natural_keys(project: ProjectTables) -> Breaches:
    for table in project.filled(*EVERY_TABLE):
        key = list(tables()[table].natural_key)
        if (repeated := project[table].duplicated(key)).any():
            mask = repeated & project[table][key].notna().all(axis=1)
            yield from project.flag(
                table, key[0], mask, template("An earlier row has the same {fields}."), fields=joined(key)
            )


@rule(
    "R8",
    "stated",
    _DOCUMENT_NAMES,
    Message("Each report and workbook that a row names is in the archive folder under that name."),
    Message("Put the document in the archive folder, or correct its name in the table."),
    clause="4.6",
)
def documents(project: ProjectTables) -> Breaches:
    for table, field in _DOCUMENT_NAMES.items() if project.archive.folder else ():
        named = project[table][field]
        mask = named.isin([name for name in named.dropna().unique() if not project.archive.holds(name)])
        yield from project.flag(
            table, field, mask, Message("The archive folder has no document of this name.")
        )


@rule(
    "R9",
    "implied",
    (23, 28, 84),
    Message(
        "Test reports and landslide pictures are cited by 25-character codes that documents in the "
        "archive bear."
    ),
    Message("Use a feature code followed by 3 characters, and put it in the document's file name."),
    clause="4.7",
)
def document_codes(project: ProjectTables) -> Breaches:
    for table, field in _DOCUMENT_CODES:
        codes = project[table][field]
        malformed = unlike(codes, rf"{_CODE}\S{{3}}")
        yield from project.flag(table, field, malformed, Message("It is not a 25-character archive code."))
        if project.archive.folder:
            lost = [
                code for code in codes[~malformed].dropna().unique() if not project.archive.holds_code(code)
            ]
            yield from project.flag(
                table, field, codes.isin(lost), Message("No document in the archive has this code.")
            )


@rule(
    "R10",
    "implied",
    (*_DATES, 1),
    Message("Fieldwork is dated no later than the review."),
    Message("Correct this date, or CompletionDate in table 1."),
)
def fieldwork_dates(project: ProjectTables) -> Breaches:
    if reviewed := project.fact("CompletionDate"):
        for table, field in _DATES.items():
            late = project[table][field] > reviewed
            yield from project.flag(
                table, field, late, template("It is after the review on {date}."), date=reviewed
            )
