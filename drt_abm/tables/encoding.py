"""Find the encoding of a text file.

charset-normalizer is not used: it takes short Western tables for Windows-1250, or, held to our two code pages,
Cyrillic for Korean.
"""

import codecs
import re

from drt_abm.errors import InputError

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_UNLIKELY_IN_WESTERN = re.compile("[ƒ†‡\u02c6‰\u02dc¤¦¨¬¯\xb8¹¾\xd7÷]|[ÂÃ][\x80-¿]")
_PIECE_BYTES = 2**22
LEGACY_ENCODINGS = {"cp949": "Korean (CP949)", "cp1252": "Western (Windows-1252)"}
"""These are the code pages that are recognised without being named, with their names in messages."""


def _first_invalid_byte(raw: bytes, encoding: str) -> int | None:
    """Return roughly the position of the first byte that is not valid in `encoding`, or None.

    The bytes are decoded piece by piece, so that no second copy is held.
    """
    decoder = codecs.getincrementaldecoder(encoding)()
    for start in range(0, len(raw), _PIECE_BYTES):
        try:
            decoder.decode(raw[start : start + _PIECE_BYTES], final=start + _PIECE_BYTES >= len(raw))
        except UnicodeError as error:
            return start + getattr(error, "start", 0)
    return None


def _looks_korean(sample: bytes) -> bool:
    """Return whether the bytes, read as CP949, are nearly all everyday Korean syllables.

    A single syllable inside a Latin word, such as "AÇÃO" gives, counts against that.
    """
    text = sample.decode("cp949", "ignore")
    letters = [letter for letter in re.findall(r"[^\x00-\x7f]", text) if letter.isalpha()]
    everyday = sum("가" <= letter <= "힣" and len(letter.encode("euc_kr")) == 2 for letter in letters)
    inside_latin_words = len(re.findall(r"(?<=[A-Za-z])[가-힣](?=[A-Za-z])", text))
    return everyday > 0 and everyday - inside_latin_words >= 0.85 * len(letters)


def _looks_western(sample: bytes) -> bool:
    """Return whether the bytes, read as Windows-1252, have their accents and marks in ones and twos."""
    text = sample.decode("cp1252", "ignore")
    runs = re.findall(r"[^\x00-\x7f]+", text)
    odd = [run for run in runs if len(run) > 3 or _UNLIKELY_IN_WESTERN.search(run)]
    beside_plain = len(re.findall(r"(?<![^\x00-\x7f])[^\x00-\x7f](?![^\x00-\x7f])", text))
    in_words = len(re.findall(r"[A-Za-z][À-ÿ]{2,3}(?![^\x00-\x7f])|(?<![^\x00-\x7f])[À-ÿ]{2}[a-z]", text))
    return len(odd) <= 0.02 * len(runs) and beside_plain + in_words >= 0.8 * len(runs)


def find_encoding(raw: bytes, name: object, given: str | None, option: str) -> str:
    """Return the encoding that the file marks, else UTF-8, else `given`, else a code page that clearly fits.

    Text in a code page is next to never valid UTF-8, so one `given` can serve a mixed set of files.
    """
    marked = next((encoding for mark, encoding in _BYTE_ORDER_MARKS if raw.startswith(mark)), None)
    if not marked and raw[:2000].count(0) > len(raw[:2000]) / 5:
        marked = "utf-16-le" if raw[1:2000:2].count(0) > raw[:2000:2].count(0) else "utf-16-be"
    if marked:
        if _first_invalid_byte(raw, marked) is not None:
            raise InputError(f"{name}: this is cut short, damaged or not text. Save it again as CSV UTF-8.")
        return marked
    if b"\0" in raw:
        raise InputError(f"{name}: this is damaged or not text. Save it again as CSV UTF-8.")
    fault = _first_invalid_byte(raw, "utf-8")
    if fault is None:
        return "utf-8"
    line = raw.count(b"\n", 0, fault) + 1
    if given:
        try:
            "a".encode(given)
        except (LookupError, UnicodeError):
            raise InputError(
                f"{name}: there is no encoding '{given}'. Use {option.format('cp949')}."
            ) from None
        if _first_invalid_byte(raw, given) is None:
            return given
        raise InputError(f"{name}: the text is neither UTF-8 nor {given}. Save it as UTF-8.")
    if not raw[:fault].isascii() and len(raw[:fault].decode("utf-8", "ignore")) < fault - 8:
        raise InputError(
            f"{name}, line {line}: the text is UTF-8 up to here, then cut short or in another encoding. "
            "Save the whole file again as UTF-8."
        )
    sample = raw[raw.rfind(b"\n", 0, fault) + 1 :][: 2**20]
    for encoding, fits in (("cp949", _looks_korean), ("cp1252", _looks_western)):
        if _first_invalid_byte(raw, encoding) is None and fits(sample):
            return encoding
    raise InputError(
        f"{name}, line {line}: the text is not UTF-8, and its encoding cannot be told. Save it as UTF-8, or "
        f"name the encoding, as in {option.format('cp932')} (Japanese; Chinese is gbk, Cyrillic cp1251, "
        "Korean cp949, Western cp1252)."
    )
