"""SDLIP's exception codes, which travel in the body of a reply and are not HTTP statuses."""

from enum import IntEnum

from core import errors
from core.errors import GatewayError
from crosswalks.xmltools import MalformedXml
from protocols.failures import entry_for


class Code(IntEnum):
    INVALID_REQUEST = 400
    UNAUTHORIZED = 401
    PAYMENT_REQUIRED = 402
    NOT_FOUND = 404
    ILLEGAL_METHOD = 405
    REQUEST_TIMEOUT = 408
    QUERY_LANGUAGE_UNKNOWN = 450
    BAD_QUERY = 451
    INVALID_PROPERTY = 452
    INVALID_SESSION_ID = 453
    INVALID_SUBCOLLECTION = 454
    MALFORMED_XML = 455
    SERVER_ERROR = 500
    NOT_IMPLEMENTED = 501
    SERVICE_UNAVAILABLE = 503


class SdlipError(GatewayError):
    def __init__(self, code: Code, message: str) -> None:
        super().__init__(message)
        self.code = code


_CODES: dict[type[GatewayError], Code] = {
    MalformedXml: Code.MALFORMED_XML,
    errors.AccessDenied: Code.UNAUTHORIZED,
    errors.UnknownCollection: Code.INVALID_SUBCOLLECTION,
    errors.UnknownItem: Code.NOT_FOUND,
    errors.UnknownResultSet: Code.INVALID_SESSION_ID,
    errors.UnsupportedBucket: Code.INVALID_PROPERTY,
    errors.UnsupportedQuery: Code.BAD_QUERY,
    errors.InvalidQuery: Code.BAD_QUERY,
    errors.BadValue: Code.BAD_QUERY,
    errors.LimitExceeded: Code.INVALID_REQUEST,
    errors.Unavailable: Code.SERVICE_UNAVAILABLE,
}


def code_for(error: GatewayError) -> Code:
    if isinstance(error, SdlipError):
        return error.code
    return entry_for(error, _CODES, Code.SERVER_ERROR)
