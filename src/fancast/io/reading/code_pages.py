"""Guessing the code page of text that is not Unicode, from the few words that a table has."""

import math
import re
import unicodedata

_WESTERN = ("cp1252", "cp850", "mac_roman", "cp1250")
_LATIN = [*_WESTERN, "cp1254", "cp1257"]

# Each script's letters, the commonest first.
_ALPHABETS = {
    "cp1251": "оаеинтрслвкмдпуяыгзбьчйіхжшюцщэфъїєјёњљћђџґў",
    "cp1253": "αοιετνσρκπμλςηυίάέόδγήωύχθφώβξζψϊϋΐΰ",
    "cp1255": "יוהלמרתאבנשדקעםחכספןגטצזךףץ",
    "cp1256": "اليمونرتبةعدسفكهقحأجشطصإخىزثضغذئءظؤآ",
}
# Chinese and Korean share most pairs of bytes. These syllables make up nearly all Korean text.
_SYLLABLES = frozenset(
    "가각간갈감값강개객거건검것게격견결경계고곡공과관광괴교구국군권귀규균그극근글금급기길김"
    "나날남내너네년노농누뉴는능니다단달담당대더덕데도독동두드득등디라락란람랑래랜량러레력련"
    "령로록론료루류률르를리린림립마만말망매머메면명모목몰무문물미민바박반발방배백버번범법베"
    "변별병보복본봉부북분불브비사산살삼상색생서석선설성세센소속손송수숙순술스습승시식신실심"
    "아악안알암압액야약양어억언업에여역연열영예오온올와완왕외요용우운울원월위유육율으은을음"
    "의이익인일임입자작잔장재저적전절점접정제조족종좌주준중즈증지직진질집짜차착참창채책처천"
    "철청체초총최추축출충취측치카코콩크키타탁탄탈태택터테토통투트특티파판페편평폐포폭표품풍"
    "프피필하학한할함합항해행향험혁현협형호홍화확환활황회효후휴흥히"
)
# For the other scripts: the first bytes of the characters in daily use, and how many those are.
_DAILY_USE = {
    "gb18030": (range(0xB0, 0xD8), 2500),
    "cp932": (range(0x88, 0x99), 2500),
    "big5": (range(0xA4, 0xC7), 4000),
}
_RARE = 1e-6


def guess_code_page(words: bytes) -> str:
    """Western European unless that garbles the words; then the script that suits them best."""
    for encoding in _WESTERN:
        if _reads_well(words.decode(encoding, errors="replace")):
            return encoding
    best = min((*_ALPHABETS, "cp949", *_DAILY_USE), key=lambda name: _surprise(words[:5000], name))
    # Accents stand alone among plain letters; other scripts come in runs.
    lone = re.findall(rb"(?<=[a-zA-Z])[\x80-\xff](?![\x80-\xff])", words)
    if 4 * len(lone) < len(re.findall(rb"[\x80-\xff]", words)):
        return best
    from charset_normalizer import from_bytes

    match = from_bytes(words, cp_isolation=[*_LATIN, best]).best()
    return "cp1252" if match is None else match.encoding


def _reads_well(text: str) -> bool:
    """Whether accents are few among a word's letters, and nothing else stands inside a word."""
    if "\ufffd" in text or re.search(
        r"[^\0-\x7f]{4}|[a-z][À-ÖØ-ÞŠŽŸŒ]|\w[À-ÖØ-ÞŠŽŸŒ][a-z]|[ƒˆ˜‚]|\w[„‡]", text
    ):
        return False
    alone = re.findall(r"(?<![a-zA-Z\x80-\uffff])[^\0-\x7f\xa0]{2,}(?![a-zA-Z\x80-\uffff])", text)
    inner = re.findall(r"(?<=[a-zA-Z])[^\0-\x7f]+(?=[a-zA-Z])", text)
    return not any(map(str.isalpha, "".join(alone))) and all(
        unicodedata.category(character) in ("Ll", "Lu") or character in "’–—·´\xa0"
        for character in "".join(inner)
    )


def _surprise(words: bytes, encoding: str) -> float:
    """How unlikely the words are in a code page's own languages, as minus a log probability."""
    text = words.decode(encoding, errors="replace")
    chance = _chance_in_alphabet if encoding in _ALPHABETS else _chance_in_east_asia
    return 30 * text.count("\ufffd") - sum(
        math.log(1 / 30 if letter.isascii() else chance(before, letter, encoding))
        for before, letter in zip(f" {text}", text, strict=False)
    )


def _chance_in_alphabet(before: str, letter: str, encoding: str) -> float:
    rank = _ALPHABETS[encoding].find(letter.lower())
    if rank < 0:
        return 1e-3 if letter in "\xa0№«»–—’“”€°،" else _RARE
    chance = 0.1 * 0.9**rank
    if before.isalpha() and (before.isascii() or before in "ςםןךףץةى"):
        return chance / 100  # a word in two scripts, or one that goes on after its final letter
    if before.isalpha() and letter.isupper():
        return chance / (100 if before.islower() else 2)
    return chance / 3 if letter.lower() == letter.upper() and not before.isalpha() else chance


def _chance_in_east_asia(_before: str, letter: str, encoding: str) -> float:
    if letter in "\u3000、。・（）：％～":
        return 1e-3
    if encoding == "cp949":
        return 1 / len(_SYLLABLES) if letter in _SYLLABLES else 2e-5
    if encoding == "cp932" and "ぁ" <= letter <= "ー":
        return 1 / 300
    firsts, count = _DAILY_USE[encoding]
    pair = letter.encode(encoding, errors="replace")
    usual = pair[0] in firsts and (encoding != "gb18030" or pair[-1] > 0xA0)
    return 1 / count if usual else _RARE * 10
