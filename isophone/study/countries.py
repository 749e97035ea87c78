"""What a study's country says about its files: their likely code page, and where they should lie."""

from typing import NamedTuple


class Country(NamedTuple):
    name: str
    code_page: str
    box: tuple[float, float, float, float]
    """West, south, east and north in degrees, rounded outwards; overseas regions are left out."""


# By Eurostat code.
COUNTRIES = {
    "AL": Country("Albania", "cp1250", (19, 39, 22, 43)),
    "AT": Country("Austria", "cp1252", (9, 46, 18, 50)),
    "BA": Country("Bosnia", "cp1250", (15, 42, 20, 46)),
    "BE": Country("Belgium", "cp1252", (2, 49, 7, 52)),
    "BG": Country("Bulgaria", "cp1251", (22, 41, 29, 45)),
    "CH": Country("Switzerland", "cp1252", (5, 45, 11, 48)),
    "CY": Country("Cyprus", "cp1253", (32, 34, 35, 36)),
    "CZ": Country("Czechia", "cp1250", (12, 48, 19, 52)),
    "DE": Country("Germany", "cp1252", (5, 47, 16, 56)),
    "DK": Country("Denmark", "cp1252", (8, 54, 16, 58)),
    "EE": Country("Estonia", "cp1257", (21, 57, 29, 60)),
    "EL": Country("Greece", "cp1253", (19, 34, 30, 42)),
    "ES": Country("Spain", "cp1252", (-19, 27, 5, 44)),
    "FI": Country("Finland", "cp1252", (19, 59, 32, 71)),
    "FR": Country("France", "cp1252", (-6, 41, 10, 52)),
    "HR": Country("Croatia", "cp1250", (13, 42, 20, 47)),
    "HU": Country("Hungary", "cp1250", (16, 45, 23, 49)),
    "IE": Country("Ireland", "cp1252", (-11, 51, -5, 56)),
    "IS": Country("Iceland", "cp1252", (-25, 63, -13, 67)),
    "IT": Country("Italy", "cp1252", (6, 35, 19, 48)),
    "LI": Country("Liechtenstein", "cp1252", (9, 47, 10, 48)),
    "LT": Country("Lithuania", "cp1257", (20, 53, 27, 57)),
    "LU": Country("Luxembourg", "cp1252", (5, 49, 7, 51)),
    "LV": Country("Latvia", "cp1257", (20, 55, 29, 59)),
    "MD": Country("Moldova", "cp1250", (26, 45, 31, 49)),
    "ME": Country("Montenegro", "cp1250", (18, 41, 21, 44)),
    "MK": Country("North Macedonia", "cp1251", (20, 40, 24, 43)),
    "MT": Country("Malta", "cp1252", (14, 35, 15, 37)),
    "NL": Country("Netherlands", "cp1252", (3, 50, 8, 54)),
    "NO": Country("Norway", "cp1252", (4, 57, 32, 72)),
    "PL": Country("Poland", "cp1250", (14, 48, 25, 55)),
    "PT": Country("Portugal", "cp1252", (-32, 30, -6, 43)),
    "RO": Country("Romania", "cp1250", (20, 43, 30, 49)),
    "RS": Country("Serbia", "cp1250", (18, 41, 24, 47)),
    "SE": Country("Sweden", "cp1252", (10, 55, 25, 70)),
    "SI": Country("Slovenia", "cp1250", (13, 45, 17, 47)),
    "SK": Country("Slovakia", "cp1250", (16, 47, 23, 50)),
    "TR": Country("Türkiye", "cp1254", (25, 35, 45, 43)),
    "UA": Country("Ukraine", "cp1251", (22, 44, 41, 53)),
    "UK": Country("United Kingdom", "cp1252", (-9, 49, 2, 61)),
    "XK": Country("Kosovo", "cp1250", (20, 41, 22, 44)),
}
EUROSTAT_CODES = {"GR": "EL", "GB": "UK"}
