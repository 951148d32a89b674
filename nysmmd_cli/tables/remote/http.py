"""HTTP and HTTPS. fsspec's own reads show no status, and so take a whole file for a range of it."""

import asyncio
import os
import re
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from http import HTTPStatus
from typing import Any

from nysmmd_cli.tables.remote.requests import library, reply_limit, silence_limit
from nysmmd_cli.tables.remote.server import (
    DeniedError,
    Entries,
    LastingError,
    MissingError,
    PassingError,
    Reply,
    Status,
)

_RANGE = re.compile(r"bytes (\d+)-(\d+)/(\d+)")
_WORTH_REPEATING = (408, 425, 429)  # beside the server's own errors
_BLOCK_BYTES = 2**20


def failure(code: int, remedy: str) -> Exception:
    """What a status other than success means."""
    words = f"HTTP {code} {next((s.phrase for s in HTTPStatus if s == code), '')}".strip()
    if code in (404, 410):
        return MissingError()
    if code in (401, 403, 407):
        return DeniedError(f"({words}). {remedy}")
    if code >= 500 or code in _WORTH_REPEATING:
        return PassingError(words)
    return LastingError(f"the server answers {words}. Check the URL.")


class HttpServer:
    def __init__(self, url: str) -> None:
        self._aiohttp = library("aiohttp", url)
        self._yarl = library("yarl", url)
        # The environment names proxies and .netrc. A file sent as gzip is read as it was stored.
        settings = {"trust_env": True, "auto_decompress": False}
        files = library("fsspec.implementations.http", url)
        self._files = files.HTTPFileSystem(client_kwargs=settings)

    async def describe(self, url: str, head_bytes: int) -> Reply:
        """By GET, since a signed URL is not valid for HEAD."""
        return await self.read(url, 0, head_bytes)

    async def read(self, url: str, start: int, stop: int) -> Reply:
        async with self._response("GET", url, f"bytes={start}-{stop - 1}") as response:
            return await _part(response, start, stop)

    async def first_contact(self, url: str, head_bytes: int, begin: Callable[[], Any]) -> Reply:
        """As `describe`. If the server sends the whole file, that goes to what `begin` opens."""
        async with self._response("GET", url, f"bytes=0-{head_bytes - 1}") as response:
            if response.status != HTTPStatus.OK:
                async with asyncio.timeout(reply_limit()):
                    return await _part(response, 0, head_bytes)
            with begin() as copy:
                while block := await _block(response):
                    copy.write(block)
                return Reply(Status(copy.tell(), _marks(response)), has_ranges=False)

    async def still_holds(self, url: str, status: Status) -> bool:
        """Of a server without ranges. One that will not say is taken to."""
        async with self._response("HEAD", url, None) as response:
            if response.status != HTTPStatus.OK:
                return True
            size = response.content_length
            return size in (None, status.size) and _marks(response) == status.marks

    async def entries(self, url: str) -> Entries:
        raise LastingError("HTTP cannot list files. Write their URLs in a file, and give @FILE.")

    @asynccontextmanager
    async def _response(self, method: str, url: str, span: str | None) -> AsyncIterator[Any]:
        aiohttp, seconds = self._aiohttp, silence_limit()
        limits = aiohttp.ClientTimeout(total=None, connect=seconds, sock_read=seconds)
        headers = {"Accept-Encoding": "identity"} | ({"Range": span} if span else {})
        session = await self._files.set_session()
        try:
            # A signature covers the URL as it is spelled, so one that is fit to send is left alone.
            address = self._yarl.URL(url, encoded=bool(re.fullmatch(r"https?://[!-~]*", url)))
            async with asyncio.timeout(reply_limit()):
                response = await session.request(method, address, headers=headers, timeout=limits)
            async with response:
                yield response
        except TimeoutError:
            raise
        except aiohttp.ClientConnectorCertificateError as error:
            why = getattr(error.certificate_error, "verify_message", "not valid")
            raise LastingError(
                f"the server's certificate is not trusted ({why}). "
                "Point SSL_CERT_FILE or SSL_CERT_DIR to its authority's."
            ) from None
        except aiohttp.TooManyRedirects:
            raise LastingError("the server redirects without end. Check the URL.") from None
        except (ValueError, aiohttp.NonHttpUrlClientError):
            raise LastingError("is not a valid URL, or redirects to one that is not.") from None
        except aiohttp.ClientConnectorError as error:
            raise PassingError(_why_unreached(error.os_error)) from None
        except (aiohttp.ClientError, ConnectionError):
            raise PassingError("its reply broke off") from None


def _why_unreached(error: OSError) -> str:
    if isinstance(error, ssl.SSLError):
        return "no secure connection can be made"
    is_system_error = error.errno is not None and error.errno > 0
    return os.strerror(error.errno or 0) if is_system_error else error.strerror or "no connection"


def _marks(response: Any) -> str:
    tag, date = (response.headers.get(name, "") for name in ("ETag", "Last-Modified"))
    return f"{tag.removeprefix('W/')} {date}"


async def _block(response: Any) -> bytes:
    async with asyncio.timeout(reply_limit()):
        try:
            return await response.content.readexactly(_BLOCK_BYTES)
        except asyncio.IncompleteReadError as end:  # a cut reply raises another error
            return end.partial


async def _part(response: Any, start: int, stop: int) -> Reply:
    if response.status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:  # it is empty, or has shrunk
        return Reply(Status(0, _marks(response)))
    if response.status == HTTPStatus.OK:
        if not start and response.content_length == stop:
            return Reply(Status(stop, _marks(response)), await response.read())
        raise PassingError("it has stopped sending parts of the file")
    if response.status != HTTPStatus.PARTIAL_CONTENT:
        raise failure(response.status, "Check the token in the URL, or the login in ~/.netrc.")
    size, length = checked_range(response.headers.get("Content-Range", ""), start, stop)
    data = await response.read()
    if len(data) != length:
        raise PassingError("its reply broke off")
    return Reply(Status(size, _marks(response)), data)


def checked_range(header: str, start: int, stop: int) -> tuple[int, int]:
    """The size of the file, and of the part that is sent."""
    sent = _RANGE.fullmatch(header)
    if not sent or int(sent[1]) != start or int(sent[2]) >= stop:
        raise PassingError("it sends another part than was asked for")
    return int(sent[3]), int(sent[2]) + 1 - start
