"""S3. s3fs finds the keys and the endpoint; requests go to its client, which shows their status."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from nysmmd_cli.tables.remote.http import checked_range, failure
from nysmmd_cli.tables.remote.requests import in_words, library, silence_limit
from nysmmd_cli.tables.remote.server import (
    CONNECTIONS,
    DeniedError,
    Entries,
    LastingError,
    MissingError,
    PassingError,
    Reply,
    Status,
)

_REMEDY = "Check the keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or in ~/.aws."


class S3Server:
    def __init__(self, url: str) -> None:
        self._s3fs = library("s3fs", url)
        self._errors = library("botocore.exceptions", url)
        self._broken_reply = library("aiohttp", url).ClientError
        self._files: Any = None  # it closes the client when it is dropped
        self._client: Any = None
        self._connecting = asyncio.Lock()

    async def describe(self, url: str, head_bytes: int) -> Reply:
        key = _place(url)[1]
        if key and not key.endswith("/"):
            try:
                return await self.read(url, 0, head_bytes)
            except MissingError:
                pass
            except DeniedError as denial:  # a policy may grant what lies below a name alone
                try:
                    return await self._folder(url)
                except MissingError:
                    raise denial from None
        return await self._folder(url)

    async def read(self, url: str, start: int, stop: int) -> Reply:
        bucket, key = _place(url)
        async with self._asking() as client:
            try:
                span = f"bytes={start}-{stop - 1}"
                reply = await client.get_object(Bucket=bucket, Key=key, Range=span)
            except self._errors.ClientError as error:
                if _code(error) == 416:  # it is empty, or has shrunk
                    return Reply(Status())
                raise
            async with reply["Body"]:
                data = await reply["Body"].read()
        size = len(data)  # a reply with no range is the whole file
        if start or reply.get("ContentRange"):
            size, _ = checked_range(reply.get("ContentRange", ""), start, stop)
        return Reply(Status(size, reply.get("ETag", "")), data)

    async def entries(self, url: str) -> Entries:
        bucket, prefix = _as_folder(url)
        found = Entries([], [])
        async with self._asking() as client:
            pages = client.get_paginator("list_objects_v2")
            async for page in pages.paginate(Bucket=bucket, Prefix=prefix, Delimiter="/"):
                folders = (entry["Prefix"][:-1] for entry in page.get("CommonPrefixes", ()))
                files = (entry["Key"] for entry in page.get("Contents", ()))
                for names, keys in ((found.folders, folders), (found.files, files)):
                    names += filter(None, (key[len(prefix) :] for key in keys))
        return found

    async def _folder(self, url: str) -> Reply:
        bucket, prefix = _as_folder(url)
        async with self._asking() as client:
            page = await client.list_objects_v2(Bucket=bucket, Prefix=prefix, MaxKeys=1)
        if prefix and not page.get("Contents"):
            raise MissingError
        return Reply(Status(is_folder=True))

    async def _connected(self) -> Any:
        async with self._connecting:
            if self._client is None:
                client = await self._connect()
                if not self._files.anon and await self._files.session.get_credentials() is None:
                    client = await self._connect(anon=True)  # open data need no keys
                self._client = client
            return self._client

    async def _connect(self, **options: bool) -> Any:
        settings = {
            "connect_timeout": silence_limit(),
            "read_timeout": silence_limit(),
            "retries": {"total_max_attempts": 1},
            "max_pool_connections": CONNECTIONS,
        }
        self._files = self._s3fs.S3FileSystem(
            config_kwargs=settings, skip_instance_cache=True, **options
        )
        return await self._files.set_session()

    @asynccontextmanager
    async def _asking(self) -> AsyncIterator[Any]:
        errors = self._errors
        try:
            yield await self._connected()
        except errors.ClientError as error:
            name = error.response.get("Error", {}).get("Code", "")
            if name == "RequestTimeout":
                raise PassingError(name) from None
            if name in ("ExpiredToken", "InvalidToken"):
                raise DeniedError(f"({name}). {_REMEDY}") from None
            raise failure(_code(error), _REMEDY) from None
        except (errors.ConnectTimeoutError, errors.ReadTimeoutError, TimeoutError):
            raise TimeoutError from None
        except errors.SSLError:
            raise LastingError(
                "no secure connection can be made. Check the endpoint, and AWS_CA_BUNDLE."
            ) from None
        except errors.ConnectionError as error:
            raise PassingError(in_words(error)) from None
        except (errors.HTTPClientError, errors.IncompleteReadError, self._broken_reply):
            raise PassingError("its reply broke off") from None
        except (errors.BotoCoreError, ValueError) as error:
            raise LastingError(f"{in_words(error)}. Check the URL and the AWS settings.") from None


def _code(error: Any) -> int:
    return int(error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 500))


def _place(url: str) -> tuple[str, str]:
    bucket, _, key = url.partition("://")[2].partition("/")
    if "@" in bucket or ":" in bucket:
        raise LastingError(
            "an s3:// URL holds only a bucket and a key. "
            "Set AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY for the rest."
        )
    return bucket, key


def _as_folder(url: str) -> tuple[str, str]:
    bucket, key = _place(url)
    return bucket, key.rstrip("/") + "/" if key.rstrip("/") else ""
