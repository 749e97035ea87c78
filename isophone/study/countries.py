"""What a study's country says about its files: their likely code page, and where they should lie."""

from typing import NamedTuple


class Country(NamedTuple):
    code_page: str
    box: tuple[float, float, float, float]
    """West, south, east and north in degrees, rounded outwards; overseas regions are left out."""


# By Eurostat code.
COUNTRIES = {
    "AL": Country("cp1250", (19, 39, 22, 43)),
    "AT": Country("cp1252", (9, 46, 18, 50)),
    "BA": Country("cp1250", (15, 42, 20, 46)),
    "BE": Country("cp1252", (2, 49, 7, 52)),
    "BG": Country("cp1251", (22, 41, 29, 45)),
    "CH": Country("cp1252", (5, 45, 11, 48)),
    "CY": Country("cp1253", (32, 34, 35, 36)),
    "CZ": Country("cp1250", (12, 48, 19, 52)),
    "DE": Country("cp1252", (5, 47, 16, 56)),
    "DK": Country("cp1252", (8, 54, 16, 58)),
    "EE": Country("cp1257", (21, 57, 29, 60)),
    "EL": Country("cp1253", (19, 34, 30, 42)),
    "ES": Country("cp1252", (-19, 27, 5, 44)),
    "FI": Country("cp1252", (19, 59, 32, 71)),
    "FR": Country("cp1252", (-6, 41, 10, 52)),
    "HR": Country("cp1250", (13, 42, 20, 47)),
    "HU": Country("cp1250", (16, 45, 23, 49)),
    "IE": Country("cp1252", (-11, 51, -5, 56)),
    "IS": Country("cp1252", (-25, 63, -13, 67)),
    "IT": Country("cp1252", (6, 35, 19, 48)),
    "LI": Country("cp1252", (9, 47, 10, 48)),
    "LT": Country("cp1257", (20, 53, 27, 57)),
    "LU": Country("cp1252", (5, 49, 7, 51)),
    "LV": Country("cp1257", (20, 55, 29, 59)),
    "MD": Country("cp1250", (26, 45, 31, 49)),
    "ME": Country("cp1250", (18, 41, 21, 44)),
    "MK": Country("cp1251", (20, 40, 24, 43)),
    "MT": Country("cp1252", (14, 35, 15, 37)),
    "NL": Country("cp1252", (3, 50, 8, 54)),
    "NO": Country("cp1252", (4, 57, 32, 72)),
    "PL": Country("cp1250", (14, 48, 25, 55)),
    "PT": Country("cp1252", (-32, 30, -6, 43)),
    "RO": Country("cp1250", (20, 43, 30, 49)),
    "RS": Country("cp1250", (18, 41, 24, 47)),
    "SE": Country("cp1252", (10, 55, 25, 70)),
    "SI": Country("cp1250", (13, 45, 17, 47)),
    "SK": Country("cp1250", (16, 47, 23, 50)),
    "TR": Country("cp1254", (25, 35, 45, 43)),
    "UA": Country("cp1251", (22, 44, 41, 53)),
    "UK": Country("cp1252", (-9, 49, 2, 61)),
    "XK": Country("cp1250", (20, 41, 22, 44)),
}
EUROSTAT_CODES = {"GR": "EL", "GB": "UK"}
