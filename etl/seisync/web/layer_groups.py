"""The headings under which the pages offer layers, and their order."""

from collections.abc import Collection

from seisync.language import Message

GROUPS = {
    Message("Medical care"): ("hospital", "emergency_centre", "disease_control_centre"),
    Message("Schools"): (
        "kindergarten", "primary_school", "middle_school", "vocational_school", "university",
    ),
    Message("Rescue, shelter and supplies"): (
        "fire_station", "rescue_team", "police", "shelter", "park", "square", "stadium", "supply_depot",
        "supply_stock", "emergency_contact",
    ),
    Message("Key sites"): ("government", "key_target", "shopping_mall", "tourist_site", "heritage_site"),
    Message("Transport and lifelines"): (
        "road", "railway", "bridge", "tunnel", "airport", "railway_station", "coach_station", "pipeline",
    ),
    Message("Sources of secondary disasters"): (
        "hazard_source", "petrol_station", "gas_station", "reservoir", "geohazard", "geohazard_zone",
    ),
    Message("People, economy and buildings"): ("population", "economy", "buildings", "building_footprint"),
    Message("Earthquakes and geology"): (
        "earthquake", "fault", "seismic_station", "seismic_belt", "source_zone", "pga_zone", "site_class",
        "borehole",
    ),
}  # fmt: skip
_OTHERS = Message("Other layers")


def grouped(names: Collection[str]) -> dict[str, list[str]]:
    """The layers by heading. An agency's own come last, in the order given."""
    groups: dict[str, list[str]] = {
        heading: [name for name in members if name in names] for heading, members in GROUPS.items()
    }
    groups[_OTHERS] = [name for name in names if not any(name in members for members in GROUPS.values())]
    return {heading: members for heading, members in groups.items() if members}
