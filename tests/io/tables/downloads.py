"""Invented days of rain, written as each agency hands them out."""

import calendar

import numpy as np
import pandas as pd

DAYS = pd.date_range("2003-01-01", "2004-12-31")


def tenths(seed=0):
    random = np.random.default_rng(seed)
    return pd.Series(random.integers(1, 300, len(DAYS)) * (random.random(len(DAYS)) < 0.4), DAYS)


def totals(rain):
    return rain.resample("MS").sum().to_numpy() / 10


def by_month(rain):
    return [(days.index[0], days.tolist()) for _, days in rain.groupby(rain.index.to_period("M"))]


def lines(*parts):
    return "\n".join(line for part in parts for line in ([part] if isinstance(part, str) else part))


POWER_HEADER = """-BEGIN HEADER-
NASA/POWER Source Native Resolution Data
Location: latitude  -11.25   longitude 33.75
elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 1194.2 meters
T2M             MERRA-2 Temperature at 2 Meters (C)
PRECTOTCORR     MERRA-2 Precipitation Corrected (mm/day)
-END HEADER-"""


def power_days(rain):
    rows = (f"{day.year},{day.day_of_year},21.5,{n / 10}" for day, n in rain.items())
    return lines(POWER_HEADER, "YEAR,DOY,T2M,PRECTOTCORR", rows)


def power_months(rain):
    means = (rain.resample("MS").mean() / 10).to_numpy().reshape(2, 12)
    rows = [f"PRECTOTCORR,{2003 + n}," + ",".join(map(str, [*means[n], 3.0])) for n in (0, 1)]
    others = [f"T2M,{year}" + ",21.5" * 13 for year in (2003, 2004)]
    return lines(
        ",".join(["PARAMETER,YEAR", *calendar.month_abbr[1:], "ANN"]).upper(), others, rows
    )


BOM_HEADINGS = (
    "Product code,Bureau of Meteorology station number,Year,Month,Day,"
    "Rainfall amount (millimetres),Period over which rainfall was measured (days),Quality"
)


def bom_days(rain):
    rows = (
        f"IDCJAC0009,099871,{day:%Y,%m,%d},{n / 10},{'1' * (n > 0)},Y" for day, n in rain.items()
    )
    return lines(BOM_HEADINGS, rows)


def bom_years(rain):
    years = totals(rain).reshape(2, 12)
    rows = (
        f"IDCJAC0001,099871,{2003 + n}," + ",".join(map(str, years[n])) + ",null" for n in (0, 1)
    )
    return lines(
        ",".join(["Product code,Station Number,Year", *calendar.month_abbr[1:], "Annual"]), rows
    )


def hidroweb_row(first, days, level=2, total=None):
    def spelled(tenths):
        return "" if tenths is None else str(tenths / 10).replace(".", ",")

    total = sum(filter(None, days)) if total is None else total
    cells = [*map(spelled, [total, *days, *[None] * (31 - len(days))])]
    return f"9949071;{level};{first:%d/%m/%Y};" + ";".join(cells) + ";"


HIDROWEB_HEADINGS = lines(
    "Estação inventada\nNivelConsistencia: 1 = Bruto, 2 = Consistido\n",
    ";".join(
        ["EstacaoCodigo;NivelConsistencia;Data;Total", *(f"Chuva{n:02d}" for n in range(1, 32))]
    ),
)


def hidroweb(rain):
    raw = [hidroweb_row(first, days, level=1) for first, days in by_month(rain + 7)[:5]]
    return lines(HIDROWEB_HEADINGS, [hidroweb_row(*each) for each in by_month(rain)[::-1]], raw)


def knmi(rain):
    legend = [
        "# STN         LON(east)   LAT(north)  ALT(m)      NAME",
        "# 987         5.500       52.500      3.10        Verzonnen",
        *["TX = Maximum temperatuur; Maximum temperature (degrees Celsius)"] * 50,
    ]
    rows = (
        f"  987,{day:%Y%m%d},     ,  215,{n or -(day.day % 2):5d},   30" for day, n in rain.items()
    )
    return lines(legend, "# STN,YYYYMMDD,   FG,   TG,   RH, EV24\n", rows)


ECCC_HEADINGS = (
    "x,y,STATION_NAME,CLIMATE_IDENTIFIER,ID,LOCAL_DATE,LOCAL_YEAR,TOTAL_RAIN,TOTAL_RAIN_FLAG,"
    "TOTAL_PRECIPITATION,TOTAL_PRECIPITATION_FLAG"
)


def eccc_row(day, amount, flag=""):
    return f"-101.25,53.75,HERON,509Z871,509Z871.{day:%Y.%m.%d},{day},{day.year},0,,{amount},{flag}"


def eccc(rain):
    return lines(ECCC_HEADINGS, (eccc_row(day, n / 10, "T" * (not n)) for day, n in rain.items()))


def eccc_bulk(rain):
    headings = (
        '"Longitude (x)","Latitude (y)","Station Name","Climate ID","Date/Time","Year","Month",'
        '"Day","Max Temp (°C)","Total Rain (mm)","Total Precip (mm)","Total Precip Flag"'
    )
    rows = (
        f'"-101.25","53.75","HERON","509Z871","{day:%F}","{day:%Y","%m","%d}","3","0","{n / 10}",""'
        for day, n in rain.items()
    )
    return lines(headings, rows)


def ecad(rain):
    legend = "FILE FORMAT (MISSING VALUE CODE IS -9999):\n01-06 STAID: Station identifier\n"
    rows = (f"   162,{100 + day.year},{day:%Y%m%d},{n:5d},    0" for day, n in rain.items())
    return lines(legend, " STAID, SOUID,    DATE,   RR, Q_RR", rows)


def dly_line(first, element, days, failed=()):
    padded = [*days, *[-9999] * (31 - len(days))]
    fields = (f"{n:5d} {'X' if day in failed else ' '}E" for day, n in enumerate(padded, 1))
    return f"ZZ000098765{first:%Y%m}{element}" + "".join(fields)


def ghcn_dly(rain):
    months = by_month(rain)
    heat = [dly_line(first, "TMAX", [250] * len(days)) for first, days in months]
    return lines(heat, [dly_line(first, "PRCP", days) for first, days in months])


def ghcn_by_station(rain):
    return lines(f"ZZ000098765,{day:%Y%m%d},PRCP,{n},,,E," for day, n in rain.items())


def ghcn_archive(rain):
    rows = (
        f'"ZZ000098765","{day:%F}","1.5","2.5","A, ZZ","{n:5d}",",,E"' for day, n in rain.items()
    )
    return lines('"STATION","DATE","LATITUDE","LONGITUDE","NAME","PRCP","PRCP_ATTRIBUTES"', rows)


def met_office(rain):
    header = (
        "Wexcombe Down\nLocation: 412300E 287600N, Lat 52.486 Lon -1.820, 118 metres amsl\n"
        "   yyyy  mm   tmax    tmin      af    rain     sun\n"
        "              degC    degC    days      mm   hours"
    )
    ends = ["     ---", "*   68.7#  Provisional", ""]
    rows = (
        f"   {day.year}  {day.month:2d}   12.0*    4.0       1  {n / 10:6.1f}{ends[day.month % 3]}"
        for day, n in rain.resample("MS").sum().items()
    )
    return lines(header, rows, "Site closed")


def wfp(rain):
    firsts = rain.index.map(lambda day: day.replace(day=min((day.day - 1) // 10, 2) * 10 + 1))
    rows = (
        f"{day:%F},1,ZZ01,14.0,{n / 10},24.0,99,final"
        for day, n in rain.groupby(firsts).sum().items()
    )
    headings = "date,adm2_id,ADM2_PCODE,n_pixels,rfh,rfh_avg,r1h,version\n#date,#adm2+id,#adm2+code"
    return lines(headings, rows, "2005-01-01,1,ZZ01,14.0,5.0,24.0,99,forecast")


def climpact(rain):
    return lines(
        f"{day.year}\t{day.month}\t{day.day}\t{n / 10}\t12.5\t-2.5" for day, n in rain.items()
    )


WRITERS = [
    *(power_days, power_months, bom_days, bom_years, hidroweb, knmi, eccc, eccc_bulk, ecad),
    *(ghcn_dly, ghcn_by_station, ghcn_archive, met_office, wfp, climpact),
]
