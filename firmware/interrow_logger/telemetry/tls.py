"""TLS that trusts one certificate authority and no other."""

import ssl
from typing import Any

import machine

from interrow_logger.clock import Clock
from interrow_logger.dates import DAY, date_from_days


def make_context(authority: bytes, clock: Clock) -> Any:
    """Return a client context that trusts `authority`, a certificate in DER form.

    Certificates are checked against the processor's own calendar, so that is set first.
    """
    if clock.is_set:
        days, second = divmod(clock.now(), DAY)
        day_time = (second // 3600, second // 60 % 60, second % 60, 0)
        machine.RTC().datetime(date_from_days(days) + ((days + 3) % 7,) + day_time)
    context: Any = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_mode = ssl.CERT_REQUIRED
    context.load_verify_locations(cadata=authority)
    return context
