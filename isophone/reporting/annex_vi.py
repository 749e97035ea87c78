"""The tables of Annex VI for agglomerations and major airports, as a workbook."""

import io
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xlsxwriter

from isophone.engine.exposure import band_names, round_half_up
from isophone.reporting.major_airports import AirportResults
from isophone.reporting.sources import SOURCES
from isophone.study import Study

POINTS = {"lden": "1.5", "lnight": "1.6"}
MAJOR_POINTS = {"lden": "2.5", "lnight": "2.6"}
HEADER_ROW = 3


def write_annex_vi(
    path: Path, study: Study, areas: pd.DataFrame, exposure: pd.DataFrame, airports: AirportResults | None = None
) -> None:
    """`areas` is indexed by id: name, identifier, km2, inhabitants, method and receivers."""
    about = f"{study.study.name} ({study.study.country}), {study.study.year}."
    content = io.BytesIO()
    as_text = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with xlsxwriter.Workbook(content, as_text) as book:
        described = pd.DataFrame(
            {
                "Agglomeration": areas["name"],
                "Identifier": areas["identifier"],
                "Size, km²": areas["km2"].round(2),
                "Inhabitants": round_half_up(areas["inhabitants"]),
                "Responsible authority": study.delivery.authority or "",
                "Method": areas["method"],
                "Receivers": areas["receivers"],
            }
        )
        title = "Agglomerations, authority and methods (Annex VI 1.1, 1.2 and 1.4)"
        _add_sheet(book, "Agglomerations", title, about, described, [26, 16, 12, 12, 28, 60, 60])
        for indicator, point in POINTS.items():
            name = indicator.capitalize()
            rows = exposure[exposure["indicator"] == indicator]
            title = f"People in each band of {name} in dB, at 4 m on the most exposed facade (Annex VI {point})"
            note = f"{about} Rounded to the nearest hundred. Major sources are included in the row of their kind."
            people = _by_band(rows.assign(people=round_half_up(rows["people"], 100)), "people", indicator, areas)
            _add_sheet(book, f"{point} {name}", title, note, people, [26, 16, 18])
        for indicator in POINTS:
            name = indicator.capitalize()
            rows = exposure[exposure["indicator"] == indicator]
            rows = rows.assign(dwellings=round_half_up(rows["dwellings"], 100))
            tables = [_by_band(rows, count, indicator, areas) for count in ("dwellings", "schools", "hospitals")]
            for table, count in zip(tables, ("Dwellings", "Schools", "Hospitals"), strict=True):
                table.insert(3, "Counted", count)
            title = f"Dwellings, schools and hospitals in each band of {name} in dB (Annex IV)"
            note = f"{about} Dwellings are rounded to the nearest hundred."
            _add_sheet(book, f"Buildings {name}", title, note, pd.concat(tables), [26, 16, 18])
        if airports:
            _add_airports(book, about, airports)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.getvalue())


def _add_airports(book: xlsxwriter.Workbook, about: str, airports: AirportResults) -> None:
    for indicator, point in MAJOR_POINTS.items():
        name, rows = indicator.capitalize(), airports.outside[airports.outside["indicator"] == indicator]
        people = _by_band(rows.assign(people=round_half_up(rows["people"], 100)), "people", indicator, airports.about)
        title = f"People outside agglomerations in each band of {name} in dB (Annex VI {point})"
        table = people.rename(columns={"Agglomeration": "Airport"})
        _add_sheet(
            book, f"{point} Airports {name}", title, f"{about} Rounded to the nearest hundred.", table, [26, 16, 18]
        )
    totals = airports.totals
    table = pd.DataFrame(
        {
            "Airport": totals["area"].map(airports.about["name"]),
            "Identifier": totals["area"],
            "Lden from, dB": totals["lden_from"],
            "Area, km²": totals["km2"].round(2),
            "Dwellings": round_half_up(totals["dwellings"], 100),
            "People": round_half_up(totals["people"], 100),
        }
    )
    title = "Area, dwellings and people from each level up, agglomerations included (Annex VI 2.7)"
    note = f"{about} Dwellings and people are rounded to the nearest hundred."
    _add_sheet(book, "2.7 Airports", title, note, table, [26, 16, 14])


def _by_band(rows: pd.DataFrame, count: str, indicator: str, areas: pd.DataFrame) -> pd.DataFrame:
    bands = band_names(indicator)[1:]
    table = [
        (*areas.loc[area, ["name", "identifier"]], SOURCES[source].title, *group.set_index("band")[count][bands])
        for (area, source), group in rows.groupby(["area", "source"], sort=False)
    ]
    return pd.DataFrame(table, columns=["Agglomeration", "Identifier", "Source", *bands])


def _add_sheet(
    book: xlsxwriter.Workbook, name: str, title: str, note: str, table: pd.DataFrame, widths: Sequence[int]
) -> None:
    sheet = book.add_worksheet(name)
    # write_string throughout: the general write() takes "{=...}" for a formula, whatever the book's options.
    sheet.write_string(0, 0, title, book.add_format({"bold": True, "font_size": 13}))
    sheet.write_string(1, 0, note, book.add_format({"font_color": "#69727d"}))
    for column, (heading, values) in enumerate(table.items()):
        numeric = pd.api.types.is_numeric_dtype(values)
        align = {"align": "right" if numeric else "left", "valign": "top"}
        header = book.add_format({"bold": True, "bg_color": "#e8ebef", "bottom": 1, **align})
        number_format = "#,##0.00" if pd.api.types.is_float_dtype(values) else "#,##0"
        cell = book.add_format({"num_format": number_format, **align} if numeric else {"text_wrap": True, **align})
        sheet.set_column(column, column, widths[column] if column < len(widths) else 11)
        sheet.write_string(HEADER_ROW, column, heading, header)
        for row, value in enumerate(values, HEADER_ROW + 1):
            (sheet.write_number if numeric else sheet.write_string)(row, column, value, cell)
    sheet.freeze_panes(HEADER_ROW + 1, 0)
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
