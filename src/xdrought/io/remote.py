"""Inputs at http(s):// and s3:// addresses, through fsspec.

A file is downloaded whole, since many servers take no range requests. A Zarr store is read where it
is. No message repeats a library's error, which may hold the address with its password or token.
"""

import asyncio
import atexit
import base64
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote, unquote

from xdrought.core.messages import InputError, MissingFileError, require_whole, shown, warn
from xdrought.io.temporary import new_folder, scratch_room

PATIENCE = 60.0  # seconds without an answer
MOST_FILES = 1_000_000
# A Path keeps only one of the two slashes.
_SCHEME = re.compile(r"(https?|s3):[/\\]+", re.IGNORECASE)
_WEB_PAGE = re.compile(
    rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?"
    rb"<(!doctype html|html|head|body|form|script|!--|meta|title|div|error)",
    re.I,
)
_LOOPBACK = re.compile(r"://(localhost|127\.[\d.]+|\[::1\])[:/]")
# An empty local folder stands for each remote store, so that every input is a path.
_STORES: dict[Path, str] = {}
_FETCHED: ContextVar[dict[str, list[Path]] | None] = ContextVar("fetched", default=None)


def is_url(source: object) -> bool:
    return bool(_SCHEME.match(str(source)))


@contextmanager
def fetching_once() -> Iterator[None]:
    """For one command. Otherwise each call downloads anew, since the file may have been updated."""
    token = _FETCHED.set({})
    try:
        yield
    finally:
        _FETCHED.reset(token)


def fetch(source: object) -> list[Path]:
    """Local copies of what an address names. That of S3 may be a pattern."""
    url = _SCHEME.sub(lambda found: f"{found[1].lower()}://", str(source), count=1)
    fetched = _FETCHED.get()
    fetched = {} if fetched is None else fetched
    if url not in fetched:
        with explained(url):
            fetched[url] = [_placeholder(url)] if _is_store(url) else _download_all(url)
    return fetched[url]


def address_of(path: Path) -> str | None:
    """That of the remote Zarr store for which a folder stands."""
    return _STORES.get(path)


def zarr_store(url: str) -> Any:
    from zarr.storage import FsspecStore

    # Each chunk's name goes between the address and its query.
    query = dict(parse_qsl(url.partition("?")[2], keep_blank_values=True))
    options = _options(url) | ({"params": query} if query else {})
    options |= {} if url.startswith("s3") else {"get_client": _lasting_session}
    return FsspecStore.from_url(shown(url).rstrip("/"), options, read_only=True)


async def _lasting_session(**options: Any) -> Any:
    """Zarr never closes a store's session, and aiohttp would complain of that on the terminal."""
    import aiohttp

    session, loop = aiohttp.ClientSession(**options), asyncio.get_running_loop()
    atexit.register(_close, session, loop)
    return session


def _close(session: Any, loop: asyncio.AbstractEventLoop) -> None:
    if not loop.is_running():
        return
    with suppress(TimeoutError):
        asyncio.run_coroutine_threadsafe(session.close(), loop).result(timeout=1)


@contextmanager
def explained(url: str) -> Iterator[None]:
    """Any failure of a transfer becomes one line."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # aiohttp, botocore and zarr have no common base.
        failure = _failure(shown(url), error)
    else:
        return
    raise failure from None


def _failure(name: str, error: BaseException) -> InputError:
    cause = error.__cause__ or error
    status = getattr(error, "status", None) or getattr(cause, "status", None)
    kinds = " ".join(each.__name__ for one in (error, cause) for each in type(one).__mro__)
    if status in (401, 403) or "PermissionError" in kinds:
        return InputError(f"{name} needs a login, or refused yours; check the user, key or token.")
    if "Timeout" in kinds:
        return InputError(f"{name} did not answer within {PATIENCE:g} s; try again later.")
    if "Payload" in kinds or "Incomplete" in kinds or "Disconnected" in kinds:
        return InputError(f"The transfer of {name} was cut short; try again.")
    if "Connect" in kinds:
        return InputError(f"{name} cannot be reached; check the address and the network.")
    if "JSONDecode" in kinds:
        return InputError(f"{name} gives a web page or the like, not Zarr. It may ask for a login.")
    if status in (404, 410) or (status is None and "NotFound" in kinds):
        return MissingFileError(f"There is no file {name}; check the address.")
    reason = f"the server answers {status}" if status else type(error).__name__
    return InputError(f"{name} cannot be read ({reason}); check the address, or try again later.")


def _is_store(url: str) -> bool:
    return bool(re.search(r"\.zarr(/|$)|/$", shown(url), re.IGNORECASE))


def _placeholder(url: str) -> Path:
    place, _, name = shown(url).rstrip("/").rpartition("/")
    path = new_folder(f"{place}/") / _file_name(name)
    path.mkdir()
    (path / ".zgroup").touch()
    _STORES[path] = url
    return path


def _download_all(url: str) -> list[Path]:
    import fsspec

    if not url.startswith("s3"):
        system = fsspec.filesystem("http", encoded=True, **_options(url))
        query = quote("".join(url.partition("?")[1:]), safe="%/:=&?~+!$,;'@()*[]")
        address = quote(shown(url.replace(" ", "%20")), safe="%/:=&~+!$,;'@()*[]") + query
        return [_download(system, address, shown(address))]
    system, pattern = fsspec.filesystem("s3", **_options(url)), shown(url)
    names = sorted(system.glob(pattern)) if "*" in pattern else [pattern.removeprefix("s3://")]
    if not names:
        raise FileNotFoundError
    require_whole(f"The number of files of {pattern}", len(names), most=MOST_FILES)
    return [_download(system, name, f"s3://{name}") for name in names]


def _download(system: Any, address: str, name: str) -> Path:
    from fsspec.callbacks import Callback

    def require_room(size: int | None, value: int, **_: object) -> None:
        if max(size or 0, value) > room:
            raise InputError(
                f"{name} is larger than the {room / 2**30:.1f} GiB there is room for; set TMPDIR "
                "to a larger disk."
            )

    (place, _, last), room = name.rpartition("/"), scratch_room()
    target = new_folder(f"{place}/") / _file_name(last)
    progress = Callback(hooks={"room": require_room})
    try:
        system.get_file(address, str(target), callback=progress)
        with target.open("rb") as file:
            if _WEB_PAGE.match(file.read(1024)):
                raise InputError(
                    f"{name} gives a web page, not data. It may ask for a login; give the file's "
                    "own address, or download it in a browser."
                )
    except BaseException:
        shutil.rmtree(target.parent, ignore_errors=True)
        raise
    if progress.size != target.stat().st_size and _ends_within_a_line(target):
        warn(f"{name} came without its length, and ends within a line; it may be cut short.")
    return target


def _ends_within_a_line(path: Path) -> bool:
    """Other formats show for themselves whether they are whole."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 512, 0))
        return bool(re.fullmatch(rb"[^\0]*\n[^\0\n]*[\d.,;]", file.read()))


def _file_name(text: str) -> str:
    return re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", unquote(text))[-200:].strip(". ") or "download"


def _options(url: str) -> dict[str, Any]:
    login = re.match(r"(?:s3|(?P<web>\w+))://(?:([^/]*)@|([^/:@]+:(?(web)(?!\d+/))[^@]*)@)", url)
    user, _, password = ((login[2] or login[3] or "") if login else "").partition(":")
    choose = _s3_options if url.startswith("s3") else _http_options
    return choose(url, unquote(user), unquote(password)) | {"skip_instance_cache": True}


def _http_options(url: str, user: str, password: str) -> dict[str, Any]:
    import aiohttp

    patience = aiohttp.ClientTimeout(total=None, sock_connect=PATIENCE, sock_read=PATIENCE)
    # The environment has the proxy, and the logins of ~/.netrc.
    client = {"timeout": patience, "trust_env": not _LOOPBACK.search(shown(url))}
    login = base64.b64encode(f"{user}:{password}".encode()).decode()
    return {"client_kwargs": client} | (
        {"headers": {"Authorization": f"Basic {login}"}} if user else {}
    )


def _s3_options(url: str, key: str, secret: str) -> dict[str, Any]:
    try:
        import botocore.session
        import s3fs  # noqa: F401
    except ImportError:
        raise InputError(
            f"{url} is on S3, which needs s3fs; install it with 'pip install s3fs' (the extra "
            "'s3')."
        ) from None
    patience = {"config_kwargs": {"connect_timeout": PATIENCE, "read_timeout": PATIENCE}}
    if key:
        return patience | {"key": key, "secret": secret}
    # Public buckets are read without a login.
    return patience | {"anon": botocore.session.get_session().get_credentials() is None}
