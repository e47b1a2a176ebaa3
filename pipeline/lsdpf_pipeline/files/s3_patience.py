"""When botocore is to send a request again. Its own rules count attempts, where we wait for a time.

They also allow only about 35 retries for all of a client's threads together, and cover neither a body that breaks off
nor a 409 on a conditional write.
"""

import io
import random
import time
from typing import Any

import botocore.exceptions as faults

from lsdpf_pipeline.files.read_ahead import is_abandoned
from lsdpf_pipeline.files.s3_credentials import Credentials
from lsdpf_pipeline.files.s3_faults import blames_the_keys, may_pass, status_of

_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 4
_DESPAIR_SECONDS = 30  # After giving up, so that tidying up does not wait out the same outage at each of its steps.
_SECONDS_BETWEEN_LOOKS = 2  # For new keys, after a refusal that does not blame the keys.
_STATUSES_OF_OLD_KEYS = (400, 401, 403)

# Our notes in the context of a request.
_BEGAN = "lsdpf_began"
_GENERATION = "lsdpf_generation"
_RENEWED = "lsdpf_renewed"


class Patience:
    """Has each request of a client wait out passing faults for `seconds`, and go on with keys that were renewed.

    Once it has run out, requests get a single try for a while.
    """

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._credentials: Credentials | None = None
        self._has_succeeded = False
        self._impatient_until = 0.0  # By time.monotonic().

    def watch(self, client: Any, credentials: Credentials | None) -> None:
        """Decide on the requests of this client, which signs with these credentials."""
        self._credentials = credentials
        client.meta.events.register("before-sign.s3", self._before_attempt)
        client.meta.events.register("needs-retry.s3", self._after_attempt)

    def _before_attempt(self, request: Any, **_: Any) -> None:
        """Note when the request began and which keys sign it. Wait for keys that cannot be refreshed just now."""
        request.context.setdefault(_BEGAN, time.monotonic())
        if self._credentials is None:
            return
        while True:
            request.context[_GENERATION] = self._credentials.generation
            try:
                self._credentials.get_frozen_credentials()
                return
            except (faults.BotoCoreError, faults.ClientError, RuntimeError) as fault:
                is_worth_waiting = self._has_succeeded or may_pass(fault)
                pause = self._pause(request.context) if is_worth_waiting else None
                if pause is None:
                    raise faults.CredentialRetrievalError(provider=self._credentials.method, error_msg=fault) from None
            time.sleep(pause)
            self._credentials.look_again()

    def _after_attempt(
        self, response: Any, caught_exception: Exception | None, request_dict: Any, operation: Any, **_: Any
    ) -> float | None:
        """Return the seconds after which to send the request again, or None to let its outcome stand."""
        context = request_dict["context"]
        if caught_exception is not None:
            return self._pause_after(caught_exception, context)
        http_response, answer = response
        if http_response.status_code >= 300:
            return self._pause_after(faults.ClientError(answer, operation.name), context)

        if "Body" in answer:  # Read here, so that a body that breaks off is asked for again.
            try:
                answer["Body"] = io.BytesIO(answer["Body"].read())
            except Exception as fault:  # botocore lets some of urllib3's through, such as those of TLS.
                pause = self._pause(context)
                if pause is None:
                    raise faults.ResponseStreamingError(error=fault) from None
                return pause
        self._has_succeeded = True
        self._impatient_until = 0.0
        return None

    def _pause_after(self, fault: Exception, context: dict[str, Any]) -> float | None:
        """Return the seconds to wait after a fault, or None if it is final."""
        if may_pass(fault):
            return self._pause(context)
        credentials = self._credentials
        if credentials is None or not credentials.can_be_renewed or status_of(fault) not in _STATUSES_OF_OLD_KEYS:
            return None

        if credentials.generation == context[_GENERATION]:
            credentials.look_again(unless_within=0 if blames_the_keys(fault) else _SECONDS_BETWEEN_LOOKS)
        if blames_the_keys(fault) and self._has_succeeded:  # The new keys may come a little after the old ones end.
            return self._pause(context)
        # Only once, as some sources give other keys whenever they are asked.
        if credentials.generation != context[_GENERATION] and not context.get(_RENEWED):
            context[_RENEWED] = True
            return 0
        return None

    def _pause(self, context: dict[str, Any]) -> float | None:
        """Return a pause as long as the request has taken so far, within limits; or None if it has taken too long."""
        now = time.monotonic()
        if now < self._impatient_until or is_abandoned():
            return None
        waited = now - context[_BEGAN]
        if waited > self.seconds:
            self._impatient_until = now + _DESPAIR_SECONDS
            return None
        pause = min(_FIRST_PAUSE_SECONDS + waited, _LONGEST_PAUSE_SECONDS)
        return pause * random.uniform(0.5, 1)  # Or all workers would come back at once.
