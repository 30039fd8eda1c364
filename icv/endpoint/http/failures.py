"""The ways a request to an endpoint fails."""

from icv.errors import EndpointError


class Unreachable(EndpointError):
    """No SPARQL service answers there, or it is too busy to. Another query would fare no better."""


class Unauthorized(EndpointError):
    """The server wants credentials, or other ones."""


class QueryRefused(EndpointError):
    """The engine cannot run this query. It may run another."""


class Incomplete(EndpointError):
    """What came back is not known to be the whole answer."""
