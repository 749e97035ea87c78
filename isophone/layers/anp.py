"""The tables of the ANP database (Annex II, Appendix I), under the names of their published files and columns."""

from typing import NamedTuple

from isophone.engine.aircraft.npd import DISTANCES_FT, THIRDS_HZ
from isophone.layers.declaration import Column, Layer


class AnpTable(NamedTuple):
    key: str
    """The column that is read as `id`."""
    columns: tuple[Column, ...]
    group: tuple[str, ...] = ()
    """With `id`, what a look-up gives. A later folder's group replaces an earlier one's."""
    order: str | None = None
    """What tells the rows of a group apart."""

    def layer(self, name: str) -> Layer:
        return Layer(name, self.key, "", None, self.columns, unique_ids=False, may_be_empty=True)


def _text(name: str, required: bool = True, allowed: tuple[str, ...] = ()) -> Column:
    return Column(name, "text", "", required=required, allowed=allowed)


def _number(name: str, low: float = -1e7, high: float = 1e7, required: bool = False) -> Column:
    return Column(name, "number", "", "", low, high, required=required)


OPERATION = _text("Op Type", allowed=("A", "D"))
LEVELS = [f"L_{distance}ft" for distance in DISTANCES_FT]
SPECTRUM = [f"L_{band}Hz" for band in THIRDS_HZ]

ANP_TABLES = {
    "Aircraft": AnpTable(
        "ACFT_ID",
        (
            _text("Engine Type"),
            _number("Number Of Engines", 1, 12, required=True),
            _number("Max Gross Landing Weight (lb)", 0),
            _number("Max Sea Level Static Thrust (lb)", 0),
            _text("NPD_ID"),
            _text("Power Parameter"),
            _text("Approach Spectral Class ID", required=False),
            _text("Departure Spectral Class ID", required=False),
            _text("Lateral Directivity Identifier", allowed=("Wing", "Fuselage", "Prop")),
        ),
    ),
    "NPD_data": AnpTable(
        "NPD_ID",
        (
            _text("Noise Metric"),
            _text("Op Mode"),
            _number("Power Setting", required=True),
            *(_number(name, -50, 200, required=True) for name in LEVELS),
        ),
        ("Noise Metric", "Op Mode"),
        "Power Setting",
    ),
    "Spectral_classes": AnpTable("Spectral Class ID", tuple(_number(name, -100, 200, True) for name in SPECTRUM)),
    "Aerodynamic_coefficients": AnpTable(
        "ACFT_ID", (OPERATION, _text("Flap_ID"), *(_number(name, -1, 100) for name in "BCDR")), ("Op Type",), "Flap_ID"
    ),
    "Jet_engine_coefficients": AnpTable(
        "ACFT_ID",
        (_text("Thrust Rating"), *(_number(name, required=True) for name in ("E", "F", "Ga", "Gb", "H"))),
        order="Thrust Rating",
    ),
    "Propeller_engine_coefficients": AnpTable(
        "ACFT_ID",
        (
            _text("Thrust Rating"),
            _number("Propeller Efficiency", 0, 1, required=True),
            _number("Installed Net Propulsive Power (hp)", 0, required=True),
        ),
        order="Thrust Rating",
    ),
    "Default_weights": AnpTable(
        "ACFT_ID", (_text("Stage Length"), _number("Weight (lb)", 1, required=True)), ("Stage Length",)
    ),
    "Default_departure_procedural_steps": AnpTable(
        "ACFT_ID",
        (
            _text("Profile_ID"),
            _text("Stage Length"),
            _number("Step Number", required=True),
            _text("Step Type"),
            _text("Thrust Rating"),
            _text("Flap_ID"),
            _number("End Point Altitude (ft)", 0, 60_000),
            _number("Rate Of Climb (ft/min)", 0, 50_000),
            _number("End Point CAS (kt)", 0, 1000),
            _number("Accel Percentage (%)", 0, 100),
            _number("Distance (ft)", 0),
        ),
        ("Profile_ID", "Stage Length"),
        "Step Number",
    ),
    "Default_approach_procedural_steps": AnpTable(
        "ACFT_ID",
        (
            _text("Profile_ID"),
            _number("Step Number", required=True),
            _text("Step Type"),
            _text("Flap_ID", required=False),
            _number("Start Altitude(ft)", 0, 60_000),
            _number("Start CAS (kt)", 0, 1000),
            _number("Descent Angle (deg)", -89, 89),
            _number("Touchdown Roll (ft)", 0),
            _number("Distance (ft)", 0),
            _number("Start Thrust", 0),
        ),
        ("Profile_ID",),
        "Step Number",
    ),
    "Default_fixed_point_profiles": AnpTable(
        "ACFT_ID",
        (
            OPERATION,
            _text("Profile_ID"),
            _text("Stage Length"),
            _number("Point Number", required=True),
            _number("Distance (ft)", required=True),
            _number("Altitude AFE (ft)", 0, 60_000, required=True),
            _number("TAS (kt)", 0, 1000, required=True),
            _number("Power Setting", required=True),
        ),
        ("Op Type", "Profile_ID", "Stage Length"),
        "Point Number",
    ),
}
