"""The one error that users are meant to read."""


class InputError(ValueError):
    """Bad input or usage. The message names the file or key, the cause and the remedy."""


_PLAIN_WORDS = {
    "`float`": "a number", "`int`": "a whole number", "`str`": "a text", "`bool`": "true or false",
    " >= ": " of at least ", " <= ": " of at most ", " > ": " above ", " < ": " below ",
    "of length of at": "with a length of at",
}  # fmt: skip


def place_and_cause(error: Exception) -> tuple[str, str]:
    """Of a value that msgspec refused, in words for someone who is no programmer."""
    cause, _, place = str(error).partition(" - at `$.")
    for name, words in _PLAIN_WORDS.items():
        cause = cause.replace(name, words)
    return place.rstrip("`"), cause[:1].lower() + cause[1:].removesuffix(".0")
