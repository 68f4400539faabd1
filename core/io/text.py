"""Reads text files in any encoding and with any line endings."""

import json
import re
from contextlib import suppress
from pathlib import Path

from ..errors import SculptError
from .files import read_bytes

# A file does not state its code page, but bone names nearly always contain words such as left, right or head.
_BONE_WORDS = {
    "cp932": "左|右|頭|腰|センター",
    "gbk": "左|右|头|腰",
    "cp950": "左|右|頭|腰",
    "cp949": "왼|오른|머리|허리",
    "cp1251": "лев|прав|голов|рук|ног",
}
_DEFAULT_CODE_PAGE = "cp1252"


def read_text(path: Path, max_megabytes: int, code_page: str | None = None) -> tuple[str, list[str]]:
    """The text, with plain line feeds, and a note if its encoding had to be guessed.

    `code_page` applies only if the file is not Unicode, so one --encoding option serves a mixed library.
    """
    content, notes = read_bytes(path, max_megabytes=max_megabytes), []
    # JSON's encoding detection works for any text that starts with ASCII characters.
    encoding: str = json.detect_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            line = error.object[: error.start].decode(error.encoding, "replace").count("\n") + 1
            problem = f"the {encoding.removesuffix('-sig').upper()} text is cut short or damaged"
            raise SculptError(f"{path}, line {line}: {problem}. Save the file again.") from None
        encoding = code_page or _guess_code_page(content)
        text = _decode_legacy(path, content, encoding)
        if code_page is None:
            word = next((word for word in re.findall(r'[^ \t\r\n"]+', text) if not word.isascii()), "")
            notes.append(
                f'{path} is not Unicode, and is read as {encoding}, which gives "{word[:60]}". '
                "If that is wrong, save it as UTF-8 or name its code page with --encoding."
            )
    # Some tools leave a second byte-order mark, and old ones pad the end.
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0 \t\n"), notes


def _guess_code_page(content: bytes) -> str:
    lines = b"\n".join(line for line in content.splitlines() if not line.isascii())
    hits = {_DEFAULT_CODE_PAGE: 0}
    for code_page, words in _BONE_WORDS.items():
        with suppress(UnicodeDecodeError):
            hits[code_page] = len(re.findall(words, lines.decode(code_page).lower()))
    return max(hits, key=hits.__getitem__)


def _decode_legacy(path: Path, content: bytes, code_page: str) -> str:
    try:
        return content.decode(code_page)
    except UnicodeDecodeError as error:
        line = len(content[: error.start + 1].splitlines())
        remedy = "Save it as UTF-8, or name its code page with --encoding."
        raise SculptError(f"{path}, line {line}: the text is neither Unicode nor {code_page}. {remedy}") from None
