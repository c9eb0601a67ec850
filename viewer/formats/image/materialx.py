"""The maps of a MaterialX document. Its graph is followed from the shader's inputs to images, and is not evaluated."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from viewer.core import colour_spaces, images
from viewer.core.colour_spaces import LINEAR, SRGB, ColourSpace
from viewer.core.errors import InputError, first_line, warn
from viewer.core.files import find_beside, read_bytes
from viewer.formats.image.maps import Map, Maps

# As Standard Surface, OpenPBR, glTF PBR, USD Preview Surface and the Disney shader name them.
_INPUTS = {
    "colour": ("base_color", "diffuseColor", "baseColor"),
    "normal": ("normal", "geometry_normal"),
    "roughness": ("specular_roughness", "roughness"),
    "occlusion": ("occlusion",),
    "height": ("displacement",),
}
_DEFAULT_COLOUR = (0.8, 0.8, 0.8)
_PASSING = {
    "output",
    "input",
    "dot",
    "convert",
    "normalmap",
    "displacement",
    "extract",
    "swizzle",
    "invert",
    "constant",
}
_BUMPS = {"heighttonormal", "bump"}
_FIRST_INPUTS = ("in", "displacement", "height", "in1", "bg")
_CHANNELS = {letter: index % 4 for index, letter in enumerate("rgbaxyzw")}
_SPACES = {
    **dict.fromkeys(("srgb_texture", "srgb_rec709_scene", "srgb_tx", "srgb"), SRGB),
    **dict.fromkeys(("lin_rec709", "lin_rec709_scene", "lin_srgb"), LINEAR),
    **dict.fromkeys(("acescg", "lin_ap1", "lin_ap1_scene"), ColourSpace("linear", colour_spaces.ACES_AP1)),
    **dict.fromkeys(("g22_rec709", "gamma22"), ColourSpace(2.2)),
    "lin_displayp3": ColourSpace("linear", colour_spaces.DISPLAY_P3),
    "srgb_displayp3": ColourSpace("sRGB", colour_spaces.DISPLAY_P3),
}
_MOST_STEPS = 200

Element = Any


def read_materialx(document: Map, beside: list[Map], variant: str = "") -> Maps:
    """`beside` are the images in the same zip. `variant` is a part of the name of the material to take."""
    graph = _Graph(document, beside)
    materials = list(graph.root.iter("surfacematerial")) or [
        node for node in graph.root.iter() if node.tag == "shaderref" or _is_shader(node)
    ]
    wanted = [each for each in materials if variant.casefold() in each.get("name", "").casefold()]
    if not materials:
        raise InputError(f"{document}: it holds no material. Export one with a surface shader.")
    if not wanted:
        warn(f"{document}: no material has {variant} in its name, so image.variant is ignored.")
    material = (wanted or materials)[0]
    graph.notes += [f"{each.get('name')} (another material)" for each in materials if each is not material]
    shader = graph.node_behind(_input(material, "surfaceshader")) if material.tag == "surfacematerial" else material
    ports = {role: _input(shader, *names) for role, names in _INPUTS.items()}
    if (displacement := _input(material, "displacementshader")) is not None:
        ports["height"] = displacement if graph.upstream(displacement) is not None else ports["height"]
    found = {role: graph.map_behind(port) for role, port in ports.items()}
    if graph.bumps and found["normal"] in graph.bumps:
        found |= {"normal": None, "height": found["height"] or found["normal"]}
    if not found["colour"] and (lost := graph.missing.get(ports["colour"])):
        raise InputError(f"{document}: its colour map {lost} was not found. Keep the files as they were downloaded.")
    colour = found["colour"] or (graph.numbers(ports["colour"]) * 3)[:3] or _DEFAULT_COLOUR
    roughness = found["roughness"] or next(iter(graph.numbers(ports["roughness"])), None)
    used = {each.name for each in found.values() if each}
    unused = {name for node in graph.root.iter() if (name := PurePosixPath(graph.reference(node)).name)}
    notes = [f"{name} (not drawn)" for name in sorted(unused - used - graph.followed)] + graph.notes
    passed_over = tuple(dict.fromkeys(notes))
    return Maps(colour, found["height"], found["normal"], roughness, found["occlusion"], passed_over, document.path)


class _Graph:
    def __init__(self, document: Map, beside: list[Map]) -> None:
        from lxml import etree

        self._document, self._beside = document, beside
        content = document.content()
        parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)
        data = content if isinstance(content, bytes) else read_bytes(content)
        try:
            # Exporters leave the angle brackets of this token bare, and MaterialX's own parser allows that.
            self.root = etree.fromstring(data.replace(b"<UDIM>", b"1001").lstrip(), parser)
        except etree.XMLSyntaxError as error:
            raise InputError(f"{document}: not valid XML ({first_line(error)}). Export it again.") from error
        if self.root.tag != "materialx":
            raise InputError(f"{document}: not a MaterialX document. Export it again.")
        self.notes: list[str] = []
        self.bumps: list[Map] = []
        self.followed: set[str] = set()  # the names of the images that were looked for
        self.missing: dict[Element, str] = {}  # by the shader's input

    def upstream(self, port: Element) -> Element | None:
        """The node, output or graph's input that a port is connected to."""
        if port is None:
            return None
        if port.get("nodegraph") or (port.get("output") and not port.get("nodename")):
            graph = _child(self.root, port.get("nodegraph")) if port.get("nodegraph") else self.root
            outputs = [] if graph is None else graph.findall("output")
            return next((each for each in outputs if port.get("output") in (None, "", each.get("name"))), None)
        name = port.get("nodename") or port.get("interfacename")
        scopes = (scope for scope in port.iterancestors() if scope.tag in ("nodegraph", "materialx"))
        found = next((node for scope in scopes if (node := _child(scope, name)) is not None), None)
        return self._output_of(found, port.get("output"))

    @staticmethod
    def _output_of(node: Element | None, output: str | None) -> Element | None:
        """A graph that is named as a node stands for its output."""
        if node is None or node.tag != "nodegraph":
            return node
        return next((each for each in node.findall("output") if output in (None, each.get("name"))), None)

    def node_behind(self, port: Element) -> Element | None:
        """Past any outputs and inputs of graphs."""
        for _ in range(_MOST_STEPS):
            if (port := self.upstream(port)) is None or port.tag not in ("output", "input"):
                return port
        return None

    def value(self, port: Element) -> str:
        """A port's own, or that of the graph's input or the constant that it is connected to."""
        for _ in range(_MOST_STEPS):
            if (behind := self.upstream(port)) is None:
                return "" if port is None else port.get("value", "")
            port = behind if behind.tag in ("output", "input") else _input(behind, "value")
        return ""

    def numbers(self, port: Element) -> tuple[float, ...]:
        try:
            numbers = tuple(float(word) for word in self.value(port).split(","))
        except ValueError:
            return ()
        return numbers if all(map(math.isfinite, numbers)) else ()

    def reference(self, node: Element) -> str:
        """The file that an image node names."""
        port = _input(node, "file")
        if port is None or node.tag == "nodegraph" or not (name := self.value(port)):
            return ""
        return (_inherited(port, "fileprefix") + name).replace("\\", "/").replace("<UDIM>", "1001")

    def map_behind(self, start: Element) -> Map | None:
        """The first image upstream, by a search that takes each node's main input first."""
        stack: list[tuple[Element, list[Element]]] = [(start, [])]
        seen, skipped = set(), set()
        while stack:
            port, way = stack.pop()
            if (node := self.upstream(port)) is None or node in seen:
                continue
            seen.add(node)
            way = [*way, port, node]
            if reference := self.reference(node):
                return self._map(start, reference, way)
            skipped |= {node.tag} - _PASSING
            ports = [node] if node.tag in ("output", "input") else sorted(node, key=_input_order, reverse=True)
            stack += [(each, way) for each in ports if each.get("name") != "texcoord"]
        self.notes += [f"the node {tag} (not evaluated)" for tag in sorted(skipped)]
        return None

    def _map(self, start: Element, reference: str, way: list[Element]) -> Map | None:
        """`way` is each port and node in turn, from the shader to the image."""
        self.followed.add(PurePosixPath(reference).name)
        if (found := self._file(reference)) is None:
            self.missing[start] = reference
            self.notes.append(f"{reference} (not found)")
            return None
        for port, node in zip(way[::2], way[1::2], strict=True):
            letter = port.get("channels") or port.get("output", "").removeprefix("out")
            if node.tag == "extract":
                letter = "rgba"[int((*self.numbers(_input(node, "index")), 0)[0]) % 4]
            elif node.tag == "swizzle":
                letter = self.value(_input(node, "channels"))
            found = replace(found, channel=_CHANNELS.get(letter, found.channel))
            if node.tag == "invert" or (node.tag == "subtract" and self.numbers(_input(node, "in1")) == (1,)):
                found = replace(found, inverted=not found.inverted)
            elif not (node is way[-1] or node.tag in _PASSING | _BUMPS or node.tag.startswith("separate")):
                self.notes.append(f"the node {node.tag} (not evaluated)")
        space = _input(way[-1], "file").get("colorspace") or way[-1].get("colorspace", "")
        found = replace(found, space=_SPACES.get(space.lower()))
        self.bumps += [found] * any(node.tag in _BUMPS for node in way)
        return found

    def _file(self, reference: str) -> Map | None:
        """The sites write one document for all of their formats, so the same name with another suffix will do."""
        if not (wanted := PurePosixPath(reference)).name:
            return None
        for name in (wanted, *(wanted.with_suffix(suffix) for suffix in images.SUFFIXES)):
            if self._document.member:
                if same := [each for each in self._beside if each.name.casefold() == name.name.casefold()]:
                    return next((each for each in same if each.place.parent.name == name.parent.name), same[0])
            elif path := find_beside(self._document.path, str(name)):
                return Map(path)
        return None


def _is_shader(node: Element) -> bool:
    return node.get("type") == "surfaceshader" and node.tag not in ("input", "output", "nodedef")


def _child(scope: Element, name: str | None) -> Element | None:
    return next((each for each in scope if name and each.get("name") == name), None)


def _input(node: Element | None, *names: str) -> Element:
    return None if node is None else next((port for name in names if (port := _child(node, name)) is not None), None)


def _input_order(port: Element) -> int:
    return _FIRST_INPUTS.index(port.get("name")) if port.get("name") in _FIRST_INPUTS else len(_FIRST_INPUTS)


def _inherited(element: Element, attribute: str) -> str:
    return next((each.get(attribute) for each in (element, *element.iterancestors()) if attribute in each.attrib), "")
