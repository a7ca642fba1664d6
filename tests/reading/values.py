def values(reading, *names):
    """The records' values as rows, or as one list for one name, with None for an empty one."""
    chosen = reading.records[list(names)].astype(object)
    rows = chosen.where(chosen.notna(), None).to_numpy().tolist()
    return rows if len(names) > 1 else [row[0] for row in rows]


def said(reading):
    return " ".join(reading.notes)
