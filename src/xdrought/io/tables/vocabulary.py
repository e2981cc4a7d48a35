"""The words that tables use for months and for their columns."""

import re
import unicodedata
from functools import lru_cache

TIME_ROLES = ("date", "year", "month")
_WATER_YEARS = "wateryear wy hydrologicalyear hydroyear سالآبی"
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
    "data datum تاریخ",
    "year": "year years yr yyyy ano annee jahr anno سال " + _WATER_YEARS,
    "month": "month months mon mo mes mois monat mese ماه",
    "day": "day dy dd dia jour tag giorno روز",
    "day of year": "doy dayofyear yday jday julianday",
    "dekad": "dekad dekade decad decade dek",
    "pentad": "pentad pentade",
    "hour": "hour hr hh hh24 hora heure stunde",
    "variable": "variable parameter param element datatype",
    "unit": "unit units",
    "station": "station stationid stationcode stationno stationnumber stn stnid id site siteid "
    "staid stationsid gauge gaugeid code wmo wmoid estacion estacao location ایستگاه کد کدایستگاه",
    "name": "name stationname sitename nombre nom نام نامایستگاه",
    "lat": "lat latitude latitud breite عرض عرضجغرافیایی",
    "lon": "lon long lng longitude longitud lange طول طولجغرافیایی",
    "elevation": "elevation elev altitude alt height ارتفاع",
    "summary": "total totals sum annual ann yearly mean average avg min max minimum maximum median "
    "std stdev sd count مجموع جمع سالانه میانگین حداقل حداکثر",
}


@lru_cache(maxsize=2**12)
def fold(text: str) -> str:
    """Lower-case letters and digits only, without accents."""
    return "".join(each for each in unicodedata.normalize("NFKD", text.lower()) if each.isalnum())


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
    return _ROLES.get(fold(re.sub(r"[(\[].*|[ _](deg\w*|dd|m|n|e)$", "", heading.lower())))


def words_of(heading: str) -> list[str]:
    """The folded words of a heading, without what is in brackets."""
    bare = re.sub(r"[(\[][^)\]]*[)\]]?", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    return [fold(word) for word in re.findall(r"[^\W_]+", bare)]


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


def has_persian_words(text: str) -> bool:
    words = (fold(word) for word in re.findall(r"[\u0600-\u06ff]{3,}", text))
    return any(word in _ROLES or word in _MONTHS for word in words)


def names_water_year(heading: str) -> bool:
    return fold(heading) in map(fold, _WATER_YEARS.split())
