"""SRU in a SOAP envelope, once called SRW. YAZ clients use it unless told otherwise."""

from typing import NamedTuple

from core.errors import GatewayError
from core.limits import Limits
from crosswalks.xmltools import Element, check_depth, escape, legal_bytes, local_name, namespace_of, parse_xml
from protocols.sru.requests import Request, Version

SOAP_1_1 = "http://schemas.xmlsoap.org/soap/envelope/"
SOAP_1_2 = "http://www.w3.org/2003/05/soap-envelope"

_SRU_2 = "http://docs.oasis-open.org/ns/search-ws/"
# YAZ's own elements, by the names that it gives them in an address.
_EXTENSIONS = {"pQuery": "x-pquery", "pScanClause": "x-pScanClause", "extraRequestData": "x-extra"}


class Envelope(NamedTuple):
    namespace: str

    def around(self, content: bytes) -> bytes:
        start = f'<soap:Envelope xmlns:soap="{self.namespace}"><soap:Body>'
        return start.encode() + content + b"</soap:Body></soap:Envelope>"


def read(document: bytes, limits: Limits) -> tuple[Envelope, Request]:
    root = check_depth(parse_xml(document), limits)
    if local_name(root) != "Envelope" or namespace_of(root) not in (SOAP_1_1, SOAP_1_2):
        raise GatewayError(f"posted XML must be a SOAP envelope, not {root.tag}")
    message = root.find("{*}Body/*")
    if message is None:
        raise GatewayError("the SOAP envelope has no request in its body")
    parameters = [_parameter(each) for each in message.iterchildren("*")]
    if namespace_of(message).startswith(_SRU_2) and message.find("{*}version") is None:
        parameters.append(("version", Version.V2_0))
    operation = ("operation", local_name(message).removesuffix("Request"))
    return Envelope(namespace_of(root)), Request([*parameters, operation])


def fault(reason: str) -> bytes:
    """For a document so faulty that its version of SOAP is unknown."""
    content = f"<faultcode>soap:Client</faultcode><faultstring>{escape(reason)}</faultstring>"
    return Envelope(SOAP_1_1).around(legal_bytes(f"<soap:Fault>{content}</soap:Fault>"))


def _parameter(element: Element) -> tuple[str, str]:
    name = local_name(element)
    return _EXTENSIONS.get(name, name), "".join(map(str, element.itertext()))
