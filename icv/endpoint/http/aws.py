"""Signs requests with AWS Signature Version 4. botocore finds the credentials, and renews those that expire."""

import os
import re
from typing import Any
from urllib.parse import urlsplit

from icv.endpoint.http import urls
from icv.endpoint.http.failures import Unauthorized
from icv.errors import UsageError

_REGION = re.compile(r"\.([a-z]{2}(?:-[a-z]+)+-[0-9]+)\.(?:[\w-]+\.)?amazonaws\.com")


class Signer:
    def __init__(self, url: str, service: str) -> None:
        self._service = os.environ.get("ICV_AWS_SERVICE") or service
        try:
            from botocore.exceptions import BotoCoreError
            from botocore.session import Session
        except ImportError:
            raise UsageError("--auth aws needs the extra of that name: pip install botocore") from None
        session, in_host = Session(), _REGION.search(urlsplit(url).hostname or "")
        try:
            self._region = (
                in_host[1]
                if in_host
                else os.environ.get("AWS_REGION") or session.get_config_variable("region")
            )
            self._credentials: Any = session.get_credentials() if self._region else None
        except BotoCoreError as error:
            raise UsageError(f"--auth aws cannot read the AWS settings: {error}") from None
        if not self._region:
            raise UsageError("--auth aws needs a region, and the URL names none: set AWS_REGION")
        if not self._credentials:
            raise UsageError(
                "--auth aws found no credentials: set AWS_PROFILE, or AWS_ACCESS_KEY_ID and its secret"
            )

    def headers(self, url: str, body: bytes) -> dict[str, str]:
        from botocore.auth import SigV4Auth
        from botocore.awsrequest import AWSRequest
        from botocore.exceptions import BotoCoreError, ClientError

        request = AWSRequest("POST", urls.sendable(url), data=body)
        try:
            credentials = self._credentials.get_frozen_credentials()
        except (BotoCoreError, ClientError) as error:
            raise Unauthorized(f"the AWS credentials could not be renewed: {error}") from None
        SigV4Auth(credentials, self._service, self._region).add_auth(request)
        return dict(request.headers)
