import pytest

from connectors.text import printable, quoted


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("küche 1/温度", "küche 1/温度"),
        ("a\r\nb", r"a\r\nb"),
        ("\x1b[2J\x9b", r"\x1b[2J\x9b"),
        ("a\u202eb\u2028", r"a\u202eb\u2028"),
        ("\ud800", r"\ud800"),
    ],
)
def test_only_what_a_terminal_would_obey_or_hide_is_spelt_out(text, shown):
    assert printable(text) == shown


def test_a_citation_is_cut():
    assert quoted("a\nbcd", most=3) == r'"a\nb..."'
