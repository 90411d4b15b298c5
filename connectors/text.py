"""Ids and field names come from devices, so they are shown as text and never obeyed."""


def printable(text: str) -> str:
    """`text` with line breaks, terminal escapes and invisible characters spelt out, as in `\\x1b`."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(text: str, most: int = 60) -> str:
    """The start of `text`, printable and in quotes, to cite in a message."""
    return f'"{printable(text[:most])}{"..." if len(text) > most else ""}"'
