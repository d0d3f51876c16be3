"""One file over HTTP. Only `fastint fetch` uses this."""

import time
from http import HTTPStatus

import requests
from requests.adapters import HTTPAdapter
from urllib3.util import Retry

from fastint.version import __version__

LARGEST_DOWNLOAD_BYTES = 32 * 2**20
"""The largest of the files, the table of runways, has about 4 MiB."""
SILENCE_S, LONGEST_DOWNLOAD_S = 20.0, 300.0
RETRIES = Retry(
    total=2,
    backoff_factor=1.0,
    status_forcelist=(429, 500, 502, 503, 504),
    raise_on_status=False,
    respect_retry_after_header=False,  # It may ask for hours.
)


class DownloadError(Exception):
    """The message says why, as a clause."""


class NotFoundError(DownloadError):
    """The server has no such file."""


def download(address: str) -> bytes:
    """The whole of a file at an http or https address."""
    try:
        with requests.Session() as session:
            for scheme in ("http://", "https://"):
                session.mount(scheme, HTTPAdapter(max_retries=RETRIES))
            headers = {"User-Agent": f"fastint/{__version__}"}
            with session.get(address, headers=headers, timeout=SILENCE_S, stream=True) as response:
                return _body(response)
    except requests.exceptions.ChunkedEncodingError:
        raise DownloadError("the download was cut off") from None
    except requests.exceptions.SSLError as error:
        raise DownloadError(f"the secure connection failed ({error})") from None
    except (requests.ConnectionError, requests.Timeout):
        raise DownloadError("the server could not be reached, or fell silent. Check the network") from None
    except (requests.RequestException, ValueError) as error:
        raise DownloadError(str(error).rstrip(".")) from None


def _body(response: requests.Response) -> bytes:
    if response.status_code != HTTPStatus.OK:
        error = NotFoundError if response.status_code == HTTPStatus.NOT_FOUND else DownloadError
        raise error(f"the server answered {response.status_code} {response.reason}")
    body, deadline_s = bytearray(), time.monotonic() + LONGEST_DOWNLOAD_S
    for piece in response.iter_content(4096):
        body += piece
        if len(body) > LARGEST_DOWNLOAD_BYTES:
            raise DownloadError(f"it is over the limit of {LARGEST_DOWNLOAD_BYTES // 2**20} MiB")
        if time.monotonic() > deadline_s:
            raise DownloadError(f"it took over {LONGEST_DOWNLOAD_S:g} s")
    return bytes(body)
