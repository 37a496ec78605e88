"""Words for months and for time columns, in the main European languages."""

import functools
import re
import unicodedata

_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari styczen tammikuu",
    "february februar fevrier febrero febbraio fevereiro februari luty helmikuu",
    "march marz maerz mrz mars marzo marco maart mrt marts marzec maaliskuu",
    "april avril abril aprile kwiecien huhtikuu",
    "may mai mayo maggio maio mei maj toukokuu",
    "june juni juin junio giugno junho czerwiec kesakuu",
    "july juli juillet julio luglio julho lipiec heinakuu",
    "august aout agosto augustus augusti sierpien elokuu",
    "september septembre septiembre settembre setembro wrzesien syyskuu",
    "october oktober octobre octubre ottobre outubro pazdziernik lokakuu",
    "november novembre noviembre novembro listopad marraskuu",
    "december dezember decembre diciembre dicembre dezembro desember grudzien joulukuu",
)


def _month_numbers() -> dict[str, int]:
    """Every name and every shortening of it, to three letters, that fits one month only."""
    meanings: dict[str, set[int]] = {}
    for number, names in enumerate(_MONTH_NAMES, start=1):
        for name in names.split():
            for length in {3, 4, len(name)}:
                meanings.setdefault(name[:length], set()).add(number)
    return {word: min(fits) for word, fits in meanings.items() if len(fits) == 1} | {"mar": 3}


MONTHS = _month_numbers()

_HEADINGS = {
    "year": "year yr jahr annee an ano anno jaar ar aar rok vuosi fy",
    "quarter": "quarter qtr quartal trimestre kwartaal kvartal",
    "month": "month mon mth monat mois mes mese maand maned manad",
    "week": "week wk woche kw semaine semana settimana uke vecka epiweek",
    "day": "day tag jour dia giorno dag",
    "hour": "hour hr stunde heure hora",
    "minute": "minute",
    "date": "date ds datum fecha data dato datetime timestamp time zeit period periode periodo",
    "step": "t step index",
}
_KINDS = {word: kind for kind, words in _HEADINGS.items() for word in words.split()}


def unaccented(text: str) -> str:
    """In lower case and without accents, as the word lists are."""
    if text.isascii():
        return text.lower()
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))


def heading_words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", unaccented(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


@functools.lru_cache(maxsize=1024)
def heading_kind(name: str) -> str | None:
    """What a column's name says that it holds: "year", "month", "date", "step" and so on."""
    words = heading_words(name)
    if len(words) == 1:
        return _KINDS.get(words[0])
    qualifiers = {"of", "the", "fiscal", "financial", "calendar", "iso", "number", "no", "nr"}
    qualifiers |= {"ending", "ended", "end", "start", "starting", "beginning", "name", "id", "ref"}
    kinds = [_KINDS.get(word) for word in words if word not in qualifiers]
    if kinds and all(kinds):
        return kinds[0] if len(set(kinds)) == 1 or "of" in words else "date"
    return "date" if {"date", "datetime", "timestamp", "datum"} & set(words) else None
