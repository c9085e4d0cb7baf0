"""Saves the page or PDF that a command made."""

from pathlib import Path

from streamhrv.support.errors import InputError


def page_path(out: Path, source: str, default_name: str) -> Path:
    """`out` itself, or a file inside it when it names a folder."""
    path = out / default_name if out.is_dir() or not out.suffix else out
    if path.resolve() == Path(source).resolve():
        raise InputError(f"--out {out} is the input itself; name a file such as {default_name}")
    return path


def save_page(path: Path, page: str | bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(page.encode(errors="replace") if isinstance(page, str) else page)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose another --out") from None
