"""Which fields hold the image, the class and the score."""

from collections.abc import Mapping
from typing import NamedTuple

from prtkq_stream.sources.detections.model import BadValueError
from prtkq_stream.sources.detections.records.batch import Records, plain
from prtkq_stream.sources.detections.records.objects import list_member
from prtkq_stream.sources.roles import SKIP

# In order of preference, as `plain` spells them.
FRAME_NAMES = ("frame", "frameid", "frameindex", "frameidx", "framenumber", "framenum", "frameno")
IMAGE_NAMES = (
    *("imageid", "image", "imagename", "imagepath", "imagefile", "imagefilename", "filename"),
    *("file", "filepath", "img", "imgid", "imgname", "imgpath", "path", "scene", "sceneid"),
    *("tile", "tileid", *FRAME_NAMES),
)
CLASS_NAMES = (
    *("classname", "categoryname", "labelname", "classlabel", "label", "labels", "class"),
    *("category", "cls", "name", "classid", "categoryid", "labelid", "typeid"),
    *("tagname", "displayname"),
)
SCORE_NAMES = ("score", "scores", "confidence", "conf", "probability", "prob", "confidencescore")
_FLAG_NAMES = {"difficult": ("difficult", "ignore"), "crowd": ("iscrowd", "isgroupof")}
_MOST_LISTED = 40


class Fields(NamedTuple):
    """The fields of each role but the shape, by their plain names."""

    image: list[str]
    """The values of several are joined."""
    classes: list[str]
    """A name in any is preferred to a number."""
    score: str | None
    difficult: list[str]
    crowd: list[str]
    others: set[str]
    """Those of the shape, and all that were given a role."""


def choose_fields(records: Records, given: Mapping[str, str], of_shape: list[str]) -> Fields:
    """`given` has paths by role, which the records are known to have. The rest is guessed."""
    taken = {name for path in (*given.values(), *of_shape) for name in parts_of(path)}
    free = {name: path for name, path in records.names.items() if name not in taken}

    def chosen(role: str, spellings: tuple[str, ...]) -> list[str]:
        if role in given:
            return parts_of(given[role])
        return [name for name in spellings if name in free and not _is_nested(records, name)]

    images = chosen("image", IMAGE_NAMES)
    scores = chosen("score", SCORE_NAMES)
    if not scores and "score" not in given:
        scores = _nested_scores(records, free)
    if len(scores) > 1:
        raise BadValueError(
            f"{' and '.join(free.get(name, name) for name in scores)} may be the score; "
            "choose with --prob-attribute or --field score=NAME"
        )
    return Fields(
        images if "image" in given else images[:1],
        chosen("class", CLASS_NAMES),
        scores[0] if scores else None,
        chosen("difficult", _FLAG_NAMES["difficult"]),
        chosen("crowd", _FLAG_NAMES["crowd"]),
        taken,
    )


def unused_fields(records: Records, fields: Fields) -> dict[str, str]:
    """Less the members of those in use, and the objects that hold them."""
    names = records.names
    taken = fields.others.union(
        fields.image, fields.classes, fields.difficult, fields.crowd, [fields.score or ""]
    )
    paths = [names[name] for name in taken & names.keys()]
    taken.update(plain(path.rpartition(".")[0]) for path in paths)
    within = tuple(f"{path}." for path in paths)
    return {
        name: path
        for name, path in names.items()
        if name not in taken and not path.startswith(within)
    }


def parts_of(path: str) -> list[str]:
    """`video+frame` names two fields, and `-` none."""
    return [] if path == SKIP else [plain(part) for part in path.split("+")]


def has_path(names: Mapping[str, str], path: str) -> bool:
    return all(name in names or list_member(name, names) for name in parts_of(path))


def listing(names: Mapping[str, str]) -> str:
    spelled = [name[:60] for name in names.values()]
    return ", ".join(spelled[:_MOST_LISTED]) + (", ..." if len(spelled) > _MOST_LISTED else "")


def _is_nested(records: Records, name: str) -> bool:
    """Roboflow's `image` holds the picture's size, not its name."""
    opening = records.names[name] + "."
    return any(path.startswith(opening) for path in records.names.values())


def _nested_scores(records: Records, free: Mapping[str, str]) -> list[str]:
    """Such as CVAT's `attributes.score`. It counts only if it is alone, and never lacking."""
    found = [name for name, path in free.items() if plain(path.rpartition(".")[2]) in SCORE_NAMES]
    found = [name for name in found if not _is_nested(records, name) and records.filled(name).all()]
    return found if len(found) == 1 else []
