"""Users' text must not be able to steer the terminal."""


def escaped(text: str) -> str:
    """Returns the text with each unprintable character replaced by its Python escape sequence."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
