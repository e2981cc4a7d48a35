"""The words that tables use for months and for their columns."""

import re
from functools import lru_cache

from xdrought.conventions.quantities.names import RAIN_WORDS, TEMPERATURE_WORDS, fold, words_of

TIME_ROLES = ("date", "year", "month")
_WATER_YEARS = "wateryear wy hydrologicalyear hydroyear سالآبی"
_STATION_WORDS = r"stations?|estacion|estacao|stazione|stasiun|stacji|istasyon|poste|wmo|omm"
_CODES = (
    "id",
    "cod",
    "code",
    "codigo",
    "codice",
    "kod",
    "kode",
    "no",
    "nr",
    "num",
    "numero",
    "abbr",
    "key",
)
_GREGORIAN = (
    "january enero janeiro janvier januar gennaio janner ژانویه",
    "february febrero fevereiro fevrier februar febbraio فوریه",
    "march marzo marco mars marz maerz mrz مارس",
    "april abril avril aprile آوریل",
    "may mayo maio mai maggio مه می",
    "june junio junho juin juni giugno ژوئن",
    "july julio julho juillet juli luglio ژوئیه جولای",
    "august agosto aout اوت آگوست",
    "september septiembre setembro septembre settembre سپتامبر",
    "october octubre outubro octobre oktober ottobre اکتبر",
    "november noviembre novembro novembre نوامبر",
    "december diciembre dezembro decembre dezember dicembre دسامبر",
)
_SOLAR_HIJRI = (
    "farvardin فروردین",
    "ordibehesht اردیبهشت",
    "khordad خرداد",
    "tir تیر",
    "mordad amordad مرداد امرداد",
    "shahrivar شهریور",
    "mehr مهر",
    "aban آبان",
    "azar آذر",
    "dey dei day دی",
    "bahman بهمن",
    "esfand اسفند",
)
_COLUMNS = {
    "date": "date dates time datetime timestamp validtime period yearmonth yyyymm yyyymmdd fecha "
    "data datum tanggal tarih дата 日期 年月日 年月 일시 날짜 تاریخ",
    "year": "year years yr yyyy ano annee jahr anno jaar tahun год سال " + _WATER_YEARS,
    "month": "month months mon mo mes mois monat mese maand bulan месяц ماه",
    "day": "day dy dd dia jour tag giorno روز",
    "day of year": "doy dayofyear yday jday julianday",
    "dekad": "dekad dekade decad decade dek",
    "pentad": "pentad pentade",
    "hour": "hour hr hh hh24 hora heure stunde",
    "variable": "variable parameter param element datatype",
    "unit": "unit units unidad unidade unite einheit",
    "station": "station stationid stationcode stationno stationnumber stn stnid id site siteid "
    "staid stationsid gauge gaugeid code codigo wmo wmoid estacion estacao location ایستگاه کد "
    "کدایستگاه",
    "name": "name stationname sitename nombre nom nome naam nama نام نامایستگاه",
    "lat": "lat latitude latitud latitudine breite geobreite breedtegraad lintang enlem широта "
    "纬度 عرض عرضجغرافیایی",
    "lon": "lon long lng longitude longitud longitudine lange geolaenge lengtegraad bujur boylam "
    "долгота 经度 طول طولجغرافیایی",
    "elevation": "elevation elev altitude alt alti height altitud altura elevacion elevasi hohe "
    "hoehe stationshoehe hoogte quota высота ارتفاع",
    "summary": "total totals sum annual ann yearly mean average avg min max minimum maximum median "
    "std stdev sd count مجموع جمع سالانه میانگین حداقل حداکثر",
}


_ROLES = {fold(word): role for role, words in _COLUMNS.items() for word in words.split()}
_MONTHS = {
    fold(word): (number, solar)
    for solar, names in enumerate((_GREGORIAN, _SOLAR_HIJRI))
    for number, words in enumerate(names, 1)
    for word in words.split()
}


@lru_cache(maxsize=2**12)
def column_role(heading: str) -> str | None:
    """What a heading names: "date", "year", "station", "lat" and so on. None for values."""
    bare = re.sub(r"[(\[].*", "", heading.lower())
    placed = _ROLES.get(fold(re.sub(r"[ _](deg\w*|dd|m|n|e)$", "", bare)))
    if placed in ("lat", "lon", "elevation"):
        return placed
    return _ROLES.get(fold(bare)) or _role_of_station_words(heading)


def _role_of_station_words(heading: str) -> str | None:
    """As in CodigoEstacion, or "Nama Stasiun"."""
    words = [each for each in words_of(heading) if each not in ("de", "da", "la", "of", "du")]
    others = [each for each in words if not re.fullmatch(_STATION_WORDS, each)]
    if len(words) != 2 or len(others) != 1:
        return None
    return "name" if _ROLES.get(others[0]) == "name" else "station" if others[0] in _CODES else None


@lru_cache(maxsize=2**12)
def named_month(text: str) -> tuple[int, bool] | None:
    """The number of a month's name or abbreviation, and whether it is a Solar Hijri one."""
    word = fold(text)
    if word in _MONTHS:
        found = {_MONTHS[word]}
    else:
        found = {
            month for name, month in _MONTHS.items() if len(word) > 2 and name.startswith(word)
        }
    if len(found) != 1:
        return None
    number, solar = found.pop()
    return number, bool(solar)


def has_known_words(text: str) -> bool:
    """In another script than the Latin. A wrong code page makes none of them by chance."""
    words = (fold(word) for word in re.findall(r"[\u0370-\ud7a3]{3,}", text))
    measured = f"{RAIN_WORDS}|{TEMPERATURE_WORDS}"
    return any(word in _ROLES or word in _MONTHS or re.fullmatch(measured, word) for word in words)


def names_water_year(heading: str) -> bool:
    return fold(heading) in map(fold, _WATER_YEARS.split())
