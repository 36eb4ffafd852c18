"""A service's description of itself: WADL for programs, and text for people."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from .parameters import Parameter
from .service import TEXT, XML, Service

_NAMESPACES = {"xmlns": "http://wadl.dev.java.net/2009/02", "xmlns:xs": "http://www.w3.org/2001/XMLSchema"}
_REFUSALS = "400 404 413 414 500 503"


def wadl(service: Service, url: str, list_names: Iterable[str]) -> bytes:
    root = Element("application", _NAMESPACES)
    SubElement(root, "doc", title=f"fdsnws-{service.name}").text = service.summary
    resources = SubElement(root, "resources", base=url)
    query = SubElement(resources, "resource", path="query")
    get = SubElement(query, "method", name="GET", id="query")
    SubElement(get, "request").extend([_param(each) for each in service.parameters])
    methods = [get]
    if service.takes_bulk:
        methods.append(SubElement(query, "method", name="POST", id="queryPOST"))
        SubElement(SubElement(methods[-1], "request"), "representation", mediaType=TEXT)
    for method in methods:
        _respond(method, "200", service.media_types)
        _respond(method, "204", ())
        _respond(method, _REFUSALS, [TEXT])
    for path, media_type in {
        "version": TEXT,
        "application.wadl": XML,
        **dict.fromkeys(list_names, XML),
    }.items():
        _respond(
            SubElement(SubElement(resources, "resource", path=path), "method", name="GET"),
            "200",
            [media_type],
        )
    return _document(root)


def name_list(plural: str, name: str) -> bytes:
    """Like <Catalogs><Catalog>NAME</Catalog></Catalogs>."""
    root = Element(plural.capitalize())
    SubElement(root, root.tag.removesuffix("s")).text = name
    return _document(root)


def usage(service: Service, url: str) -> str:
    lines = [
        f"fdsnws-{service.name} {service.version}",
        "",
        service.summary,
        "",
        f"The parameters of {url}query:",
    ]
    for each in service.parameters:
        names = f"{each.name}, {each.alias}" if each.alias else each.name
        options = f" One of {', '.join(each.options)}." if each.options else ""
        default = f" The default is {each.default}." if each.default else ""
        lines.append(f"  {names:22}{each.meaning}{options}{default}")
    return "\n".join(lines) + "\n"


def _param(parameter: Parameter) -> Element:
    kind = "string" if parameter.kind == "codes" else parameter.kind
    element = Element("param", name=parameter.name, style="query", type=f"xs:{kind}")
    if parameter.default:
        element.set("default", parameter.default)
    SubElement(element, "doc", title=parameter.meaning)
    element.extend([Element("option", value=option) for option in parameter.options])
    return element


def _respond(method: Element, status: str, media_types: Sequence[str]) -> None:
    response = SubElement(method, "response", status=status)
    response.extend([Element("representation", mediaType=media_type) for media_type in media_types])


def _document(root: Element) -> bytes:
    indent(root)
    return tostring(root, "utf-8", xml_declaration=True)
