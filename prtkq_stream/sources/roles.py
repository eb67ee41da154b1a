"""The roles that `--field` and `--columns` give to values, and that formats declare."""

from collections.abc import Mapping

from prtkq_stream.errors import DocumentError

CORNERS = ("x1", "y1", "x2", "y2", "x3", "y3", "x4", "y4")
SHAPE_ROLES = (
    *("xmin", "ymin", "xmax", "ymax", "cx", "cy", "w", "h", "angle", *CORNERS),
    *("x", "y", "lon", "lat", "xyxy", "xywh", "cxcywh", "polygon", "geometry", "geography"),
)
ROLES = ("image", "class", "score", *SHAPE_ROLES, "difficult", "crowd", "track", "records")
SKIP = "-"
"""A column to pass over, or a role that no field has."""
REST = "..."
"""Any number of columns to pass over."""

_SYNONYMS = {
    "label": "class",
    "confidence": "score",
    "conf": "score",
    "frame": "image",
    "left": "xmin",
    "top": "ymin",
    "right": "xmax",
    "bottom": "ymax",
    "width": "w",
    "height": "h",
    "wkt": "geometry",
    "longitude": "lon",
    "latitude": "lat",
    "_": SKIP,
    "skip": SKIP,
    "": SKIP,
}


def checked_fields(fields: Mapping[str, object]) -> dict[str, str]:
    """Paths by role, with the roles under their own names."""
    for role, path in fields.items():
        if not isinstance(path, str) or not path.strip():
            raise DocumentError(f"--field {role} needs the name of a field, not {path!r}")
    roles = _roles(list(fields), "--field", ROLES)
    return {role: str(path).strip() for role, path in zip(roles, fields.values(), strict=True)}


def checked_columns(columns: object) -> tuple[str, ...]:
    if columns is None:
        return ()
    names = columns.split(",") if isinstance(columns, str) else columns
    if not isinstance(names, list | tuple):
        raise DocumentError(f"--columns takes a list of roles, not {columns!r}")
    roles = _roles(list(names), "--columns", (*ROLES[:-1], SKIP, REST))
    if REST in roles and "polygon" in roles:
        raise DocumentError(f"--columns takes polygon or {REST}, since each has no fixed length")
    return tuple(roles)


def _roles(names: list[object], flag: str, known: tuple[str, ...]) -> list[str]:
    roles = [str(name).strip().lower() for name in names]
    roles = [_SYNONYMS.get(role, role) for role in roles]
    if "x3" not in roles:  # two corners, counted from 0 or from 1
        corners = ("x0", "y0", "x1", "y1") if "x0" in roles else CORNERS[:4]
        bounds = dict(zip(corners, ("xmin", "ymin", "xmax", "ymax"), strict=True))
        roles = [bounds.get(role, role) for role in roles]
    for name, role in zip(names, roles, strict=True):
        if role not in known:
            raise DocumentError(f"{flag} knows no role {name!r}; choose from {', '.join(known)}")
        if role != SKIP and roles.count(role) > 1:
            raise DocumentError(f"{flag} gives the role {role!r} twice")
    return roles
