"""A rate limit, which can be put in front of any stand-in."""

import math
import threading

from chalicelib.core import clock


class RateLimit:
    """Lets a request through when `seconds` have passed since the last, with no burst.

    It counts submits, or with `everything` the polls, results and downloads too.
    """

    def __init__(self, server, seconds, *, retry_after=False, everything=False):
        self.seconds, self.retry_after, self.everything = seconds, retry_after, everything
        self.passed, self.refused = [], []
        self._free_at = 0
        self._lock = threading.Lock()
        self._answer, server.answer = server.answer, self.answer

    def answer(self, request):
        if request.method != "POST" and not self.everything:
            return self._answer(request)
        with self._lock:
            now = clock.now() / clock.SECOND
            if now < self._free_at:
                self.refused.append(request)
                asked = {"Retry-After": math.ceil(self._free_at - now)} if self.retry_after else {}
                return 429, {"detail": "Too many requests"}, asked
            self._free_at = now + self.seconds
            self.passed.append(request)
        return self._answer(request)
