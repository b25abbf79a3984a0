"""Times as a report shows them."""


def clock(seconds: float, started: float | None = None) -> str:
    """The time since the record's start; or the time of day, given when it `started`.

    >>> clock(3725), clock(3725, started=23 * 3600)
    ('1:02:05', '00:02:05 on day 2')
    """
    minutes, rest = divmod(round(seconds + (started or 0)), 60)
    if started is None:
        return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
    days, hour = divmod(minutes // 60, 24)
    return f"{hour:02}:{minutes % 60:02}:{rest:02}" + f" on day {days + 1}" * (days > 0)
