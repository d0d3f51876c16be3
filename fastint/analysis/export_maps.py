"""Results by place, for a GIS or a globe: GeoJSON (RFC 7946), KML 2.2 and GeoTIFF."""

import html
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO
from xml.sax.saxutils import escape

import numpy as np

from fastint.analysis.by_place import Places
from fastint.errors import InputError, printable_line
from fastint.inputs.users import geodesy

MOST_FEATURES = 300_000
"""A 0.5° grid of the whole Earth has 245,520. Few programs open more."""
_KML_CLASSES = (  # The least availability of each, and its colour as alpha, blue, green and red.
    ("always", 1.0, "b0b27200"),
    ("at-least-99", 0.99, "b08dc3fd"),
    ("at-least-90", 0.9, "b03c8dfd"),
    ("under-90", 0.0, "b004277f"),
    ("not-computed", -math.inf, "b06b6b6b"),
)
Remarks = dict[str, Any]
"""What must travel with the figures: the study's `name`, its `assumptions` and its `warnings`."""
Ring = list[tuple[float, float]]
"""Longitudes and latitudes."""


def write_geojson(file: BinaryIO, places: Places, remarks: Remarks) -> None:
    """A cell for each point of a grid, and a point for each site or point of a flight.

    JSON has no infinity, so such a level is null, and `NAME_is_infinite` tells it from one that is not computed.
    The format's heights are above the ellipsoid, so the height above mean sea level is a property.
    """
    with_infinite = [name for name, field in places.fields.items() if np.isinf(field.values).any()]
    meanings = {name: field.meaning for name, field in places.fields.items()}
    opening = json.dumps({"type": "FeatureCollection"} | remarks | {"fields": meanings})
    file.write(f'{opening[:-1]}, "features": ['.encode())
    for count, (index, values) in enumerate(_features(places)):
        geometry: dict[str, Any] = {"type": "Point", "coordinates": _point(places, index)}
        if places.kind == "grid":
            geometry = {"type": "MultiPolygon", "coordinates": [[ring] for ring in _cell(places, index)]}
        properties = {name: x if isinstance(x, str) or math.isfinite(x) else None for name, x in values.items()}
        properties |= {f"{name}_is_infinite": values[name] == math.inf for name in with_infinite}
        feature = {"type": "Feature", "geometry": geometry, "properties": properties}
        file.write(f"{',' * bool(count)}\n{json.dumps(feature)}".encode())
    file.write(b"\n]}\n")


def write_kml(file: BinaryIO, places: Places, remarks: Remarks) -> None:
    """The same features, coloured by availability. A flight is drawn at its heights."""
    meanings = [f"{name}: {field.meaning}." for name, field in places.fields.items()]
    types = {name: "string" if isinstance(x, str) else "double" for name, x in next(_features(places))[1].items()}
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>{_xml(remarks["name"])}</name>',
        f"<description>{_balloon([*remarks['warnings'], *remarks['assumptions'], *meanings])}</description>",
        *(_kml_style(name, colour) for name, _, colour in _KML_CLASSES),
        '<Schema name="results" id="results">',
        *(f'<SimpleField name="{_xml(name)}" type="{kind}"/>' for name, kind in types.items()),
        "</Schema>\n",
    ]
    file.write("\n".join(lines).encode())
    for index, values in _features(places):
        share = np.nan_to_num(values.get("availability", values.get("service_availability", 0.0)), nan=-1)
        style = next(name for name, least, _ in _KML_CLASSES if share >= least)
        known = {name: x for name, x in values.items() if isinstance(x, str) or not math.isnan(x)}
        data = "".join(f'<SimpleData name="{_xml(name)}">{_xml(x)}</SimpleData>' for name, x in known.items())
        file.write(
            f"<Placemark><name>{_xml(values.get('site', ''))}</name>"
            f"<description>{_balloon([f'{name}: {x}' for name, x in known.items()])}</description>"
            f'<styleUrl>#{style}</styleUrl><ExtendedData><SchemaData schemaUrl="#results">{data}</SchemaData>'
            f"</ExtendedData>{_kml_geometry(places, index)}</Placemark>\n".encode()
        )
    file.write(b"</Document></kml>\n")


def write_geotiff(path: Path, places: Places, remarks: Remarks) -> None:
    """A band for each field, in WGS 84, with a pixel centred on each point of a grid."""
    if places.kind != "grid":
        raise InputError("A GeoTIFF holds a grid, and these results have none. Export .geojson or .kml instead.")
    try:
        import rasterio
    except ImportError:
        raise InputError(
            'Writing a GeoTIFF needs rasterio. In a checkout of fastint: pip install ".[terrain]"'
        ) from None
    step_deg, north_deg, west_deg = places.step_deg, places.lat_deg.max(), places.lon_deg.min()
    row, column = (np.rint(x / step_deg).astype(int) for x in (north_deg - places.lat_deg, places.lon_deg - west_deg))
    bands = np.full((len(places.fields), row.max() + 1, column.max() + 1), np.nan)
    bands[:, row, column] = [np.where(places.is_counted, field.values, np.nan) for field in places.fields.values()]
    transform = rasterio.Affine(step_deg, 0, west_deg - step_deg / 2, 0, -step_deg, north_deg + step_deg / 2)
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    layout = shape | {"dtype": "float64", "nodata": np.nan, "crs": "EPSG:4326", "transform": transform}
    with rasterio.MemoryFile() as memory:  # GDAL would not report a full disk.
        with memory.open(driver="GTiff", compress="deflate", **layout) as raster:
            raster.write(bands)
            raster.descriptions = tuple(places.fields)
            raster.update_tags(**{key: json.dumps(value) for key, value in remarks.items()})
            for band, field in enumerate(places.fields.values(), 1):
                raster.update_tags(band, meaning=field.meaning)
        path.write_bytes(memory.read())


def _features(places: Places) -> Iterator[tuple[int, dict[str, Any]]]:
    """The index and the properties of each place that counts."""
    if not 0 < (count := places.is_counted.sum()) <= MOST_FEATURES:
        raise InputError(
            f"There are {count:,} places, and this format takes 1 to {MOST_FEATURES:,}. Export .tif or .csv."
        )
    columns = places.labels | ({} if places.height_m is None else {"height_m": places.height_m})
    columns |= {"lat_deg": places.lat_deg, "lon_deg": places.lon_deg} if places.kind == "grid" else {}
    columns |= {name: field.values for name, field in places.fields.items()}
    lists = {name: values.tolist() for name, values in columns.items()}
    for index in np.flatnonzero(places.is_counted).tolist():
        yield index, {name: values[index] for name, values in lists.items()}


def _point(places: Places, index: int) -> tuple[float, float]:
    return round(geodesy.signed(float(places.lon_deg[index])), 9), round(float(places.lat_deg[index]), 9)


def _cell(places: Places, index: int) -> list[Ring]:
    """One ring, anticlockwise; or two, where the cell is cut at the date line."""
    (lon_deg, lat_deg), half_deg = _point(places, index), places.step_deg / 2
    south, north = (round(min(max(lat_deg + side, -90), 90), 9) for side in (-half_deg, half_deg))
    spans = (
        (round(max(lon_deg + turn - half_deg, -180), 9), round(min(lon_deg + turn + half_deg, 180), 9))
        for turn in (-360, 0, 360)
    )
    return [[(w, south), (e, south), (e, north), (w, north), (w, south)] for w, e in spans if w < e]


def _kml_geometry(places: Places, index: int) -> str:
    if places.kind == "grid":
        rings = (" ".join(f"{lon},{lat}" for lon, lat in ring) for ring in _cell(places, index))
        boundary = "<outerBoundaryIs><LinearRing><coordinates>{}</coordinates></LinearRing></outerBoundaryIs>"
        return (
            f"<MultiGeometry>{''.join(f'<Polygon>{boundary.format(ring)}</Polygon>' for ring in rings)}</MultiGeometry>"
        )
    lon_deg, lat_deg = _point(places, index)
    if places.kind == "sites" or places.height_m is None:
        return f"<Point><coordinates>{lon_deg},{lat_deg}</coordinates></Point>"
    coordinates = f"{lon_deg},{lat_deg},{places.height_m[index]:.2f}"
    return f"<Point><altitudeMode>absolute</altitudeMode><coordinates>{coordinates}</coordinates></Point>"


def _kml_style(name: str, colour: str) -> str:
    """The balloon leaves out the name, which a viewer would show as HTML."""
    return (
        f'<Style id="{name}"><IconStyle><color>ff{colour[2:]}</color><scale>0.6</scale></IconStyle>'
        f"<PolyStyle><color>{colour}</color><outline>0</outline></PolyStyle>"
        "<BalloonStyle><text>$[description]</text></BalloonStyle></Style>"
    )


def _xml(value: object) -> str:
    return escape(printable_line(str(value)), {'"': "&quot;"})


def _balloon(lines: list[str]) -> str:
    """A description is HTML inside XML, so its words are escaped twice."""
    return _xml("<br/>".join(map(html.escape, lines)))
