"""What the pages call stored values, where their wording differs from `seisync.reports.wording`."""

from seisync.language import Message

REVIEW_STATES = {
    "pending": Message("To decide"),
    "waiting": Message("Follows its sample"),
    "saving": Message("Saving…"),
    "unsaved": Message("Not saved"),
    "publishing": Message("Accepted, publishing…"),
    "accepted": Message("Accepted, not published"),
    "published": Message("In the database"),
    "corrected": Message("In the database, corrected"),
    "rejected": Message("Rejected"),
    "reverted": Message("Rolled back"),
    "withdrawn": Message("Withdrawn"),
}
"""A review's statuses, and the states that it passes through in the browser."""

RECORD_STATUSES = {"active": Message("Active"), "retired": Message("Retired")}

COUNTED = {
    "imported": Message("Imported"),
    "added": Message("Added"),
    "restored": Message("Restored"),
    "located": Message("Located"),
    "filled": Message("Filled"),
    "updated": Message("Updated"),
    "renamed": Message("Renamed"),
    "moved": Message("Moved"),
    "reshaped": Message("Reshaped"),
    "retired": Message("Retired"),
    "merged": Message("Merged"),
    "paired": Message("Paired"),
    "edited": Message("Edited"),
    "reverted": Message("Reverted"),
    "geocoded": Message("Placed from an address"),
    "unplaced": Message("Position withdrawn"),
}

SHAPES = {
    "Point": Message("Point"),
    "MultiPoint": Message("MultiPoint"),
    "LineString": Message("LineString"),
    "MultiLineString": Message("MultiLineString"),
    "Polygon": Message("Polygon"),
    "MultiPolygon": Message("MultiPolygon"),
}
