"""Read XML as a stream. Entities are refused, and nothing that a file points to is ever fetched."""

from collections.abc import Iterator
from pathlib import Path
from xml.parsers import expat

from drt_abm.errors import InputError
from drt_abm.tables.source import chunks

_MAX_DEPTH = 100


def elements(path: Path) -> Iterator[tuple[str, dict[str, str], int]]:
    """Yield each element's tag, attributes and line, in the file's order.

    An `attribute`'s text is under "text".
    """
    parser = expat.ParserCreate()
    ready: list[tuple[str, dict[str, str], int]] = []
    within: list[tuple[str, dict[str, str]]] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        ready.append((tag, attributes, parser.CurrentLineNumber))
        within.append((tag, attributes))
        if len(within) > _MAX_DEPTH:
            raise InputError(
                f"{path}, line {parser.CurrentLineNumber}: elements nest too deeply. Export it again."
            )

    def text(data: str) -> None:
        if within and within[-1][0] == "attribute":
            within[-1][1]["text"] = (within[-1][1].get("text", "") + data)[:10_000]

    def refuse_entity(*_: object) -> None:
        raise InputError(
            f"{path}, line {parser.CurrentLineNumber}: the file declares an XML entity, which is not allowed "
            "because entities can fill the memory or read other files. Remove its <!ENTITY> lines."
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: within.pop()
    parser.CharacterDataHandler, parser.EntityDeclHandler = text, refuse_entity
    try:
        for number, chunk in enumerate(chunks(path)):
            parser.Parse(chunk if number else chunk.lstrip(b" \t\r\n"), False)
            yield from ready
            ready.clear()
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        if error.code == expat.errors.codes[expat.errors.XML_ERROR_INCORRECT_ENCODING]:
            raise InputError(
                f"{path}: the text is not in the encoding that its first line names, as happens when PowerShell's > "
                "writes a file. Save it as UTF-8."
            ) from None
        raise InputError(
            f"{path}, line {error.lineno}: the XML is cut short or damaged ({expat.ErrorString(error.code)}). "
            "Download or export it again."
        ) from None
    except InputError:
        raise
    except (ValueError, LookupError):
        raise InputError(f"{path}: XML in this encoding cannot be read. Save it as UTF-8.") from None
    yield from ready


def first_character(path: Path) -> str:
    """Return the first visible character of a text file, which is "<" for XML and "{" for JSON."""
    start = next(chunks(path), b"")[:4096]
    return start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1].decode("latin-1")


def root_tag(path: Path) -> str:
    """Return the root element's name, or "" if this is not XML.

    Entities are declared before the root, so this refuses them too.
    """
    return next(elements(path))[0].rpartition(":")[2] if first_character(path) == "<" else ""
