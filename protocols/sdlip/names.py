"""The namespaces, addresses and special numbers that SDLIP's two roles share."""

SDLIP = "http://interlib.org/SDLIP/1.0#"
# For what SDLIP has no element of its own. WebDAV has clients pass over what they do not know.
GATEWAY = "urn:x-adl-gateway:sdlip"
CQL = "http://www.loc.gov/zing/cql/"
# The namespace of Stanford's toolkit. Requests may use any other, and names in any letter case.
DUBLIN_CORE = "http://purl.org/metadata/dublin_core#"
PREFIXES = {"d": "DAV:", "s": SDLIP, "dc": DUBLIN_CORE, "g": GATEWAY}
D, S, G = "{DAV:}", f"{{{SDLIP}}}", f"{{{GATEWAY}}}"

HIT_ADDRESS = "http://interlib.org/SDLIP/DID/"
RESULT_SET_ADDRESS = "http://interlib.org/SDLIP/SID/"

# Values of `expectedTotal`.
UNKNOWABLE, NOT_YET_KNOWN = -1, -2
